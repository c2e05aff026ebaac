"""A target as the cards of a plain NEC-2 deck: straight wires in metres, with no symbols and none of 4nec2's cards."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

import forward
from forward import lines
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.loads import Load, finite_impedance
from invscat.errors import InputError
from invscat.io.decks.design import FIRST_DUMMY_TAG
from invscat.io.decks.loads import InSeries
from invscat.report.nec_cards import card, cards_alike, real_parts

_OPEN_OHM, _SHORT_OHM = 1e12, 1e-6

Address = tuple[int, int]
"""A tag, and a segment's number among those that have it."""


@dataclass
class Wiring:
    """A target's ports and network in NEC's terms: loads in gaps, loads across terminals, and what joins them.

    A port that does not transmit is its termination; if that is a cable, it is a line to one more pair of terminals.
    """

    series: dict[str, Load] = field(default_factory=dict)
    across: dict[str, list[Load]] = field(default_factory=lambda: defaultdict(list))
    lines: list[forward.TransmissionLine] = field(default_factory=list)
    matrices: list[forward.AdmittanceNetwork | forward.FeedNetwork] = field(default_factory=list)

    @classmethod
    def of(cls, target: forward.Target, transmitting: bool) -> "Wiring":
        """The wiring of a target, with its sources on if `transmitting`, and otherwise with every port terminated."""
        wiring, joined = cls(), {name for part in target.network for name in part.terminals}
        for part in target.network:
            if isinstance(part, forward.Shunt):
                wiring.across[part.terminals[0]].append(part.load)
            elif isinstance(part, forward.TransmissionLine):
                wiring.lines.append(part)
            else:
                wiring.matrices.append(part)
        for port in (port for port in target.ports if not (transmitting and port.source)):
            name, load = port.terminals, port.termination
            if isinstance(load, forward.CableLoad) and load.delay_s:
                length, far = load.delay_s * SPEED_OF_LIGHT, f"far end of {name}"
                loss = {"loss_db_per_m": load.loss_db / length, "loss_at_hz": load.loss_at_hz}
                wiring.lines.append(forward.TransmissionLine((name, far), load.line_ohm, length, **loss))  # type: ignore[arg-type]
                wiring.across[far].append(load.end)
            elif name in joined:
                wiring.across[name].append(load)
            else:
                wiring.series[name] = load
        return wiring

    def in_series(self, gap: forward.Gap) -> list[Load]:
        """All the loads in a gap."""
        loads = (gap.load, self.series.get(gap.name, 0.0))
        return [part for load in loads for part in (load.parts if isinstance(load, InSeries) else (load,)) if part]

    def siemens_across(self, terminals: str, frequency_hz: RealArray) -> ComplexArray:
        """The total admittance of the loads across these terminals, in siemens."""
        each = (1 / (finite_impedance(load, frequency_hz) + _SHORT_OHM) for load in self.across.get(terminals, ()))
        return sum(each, np.zeros(frequency_hz.shape, dtype=complex))


class Deck:
    """Writes a target whose ground, if any, is z = 0. Its wires keep their tags, and have `counts` segments.

    Attributes:
        notes: Sentences for the deck's comments, collected while its cards are written.
    """

    def __init__(self, target: forward.Target, counts: Sequence[int], frequency_hz: RealArray) -> None:
        self.target, self.counts, self.frequency_hz = target, counts, frequency_hz
        self.wavelength = SPEED_OF_LIGHT / max(frequency_hz)
        self.extent = max(abs(value) for wire in target.wires for value in (*wire.start, *wire.end))
        self.firsts: list[int] = []
        self.addresses: dict[str, Address] = {}
        before: Counter[int] = Counter()
        for wire, count in zip(target.wires, counts, strict=True):
            # The segments of the tag 0 are numbered through the whole structure.
            self.firsts.append((before[wire.tag] if wire.tag else before.total()) + 1)
            before[wire.tag] += count
            for gap in wire.gaps:
                self.addresses[gap.name] = wire.tag, self.firsts[-1] + _segment(gap, count)
        self.next_tag = max(FIRST_DUMMY_TAG, max(before) + 1)
        self.dummy_wires: list[str] = []
        self.dummy_loads: list[str] = []
        self.notes: list[str] = []

    def transmitting(self, reference_ohm: float, extended_kernel: bool) -> list[str]:
        """The cards that drive the target's ports, and ask for its pattern."""
        inverters, sources = self._sources(reference_ohm)
        pattern = [card("RP", 0, 37 if self.target.ground is None else 19, 73, 1000, 0, 0, 5, 5)] * bool(sources)
        runs = self._runs(Wiring.of(self.target, transmitting=True))
        cards = [
            one
            for sweep, loads, network in runs
            for one in (*loads, *self.dummy_loads, *network, *inverters, *sources, sweep, *pattern)
        ]
        return [*self._geometry(), *["EK"] * extended_kernel, *cards]

    def scattering(self, waves: Sequence[tuple[RealArray, RealArray, RealArray]]) -> list[str]:
        """The cards for the echoes of plane waves. A wave is three unit vectors: to source, to receiver, and of E."""
        views, cards = [_view(*wave) for wave in waves], []
        runs = self._runs(Wiring.of(self.target, transmitting=False))
        for sweep, loads, network in runs:
            cards += [*[sweep] * (len(runs) > 1), *loads, *self.dummy_loads]
            # nec2c solves a network rightly only for the first wave after its cards, and sweeps only once for an FR.
            cards += [one for view in views for one in (*network, *[sweep] * (len(runs) == 1), *view)]
        return [*self._geometry(), "EK", "PT -1", *cards]

    def _runs(self, wiring: Wiring) -> list[tuple[str, list[str], list[str]]]:
        """The FR card, load cards and network cards: one set for the whole sweep, or else one for each frequency."""
        first, middle, last = (
            (self._loads(wiring, hz), self._network(wiring, hz))
            for hz in self.frequency_hz[[0, len(self.frequency_hz) // 2, -1]]
        )
        if first == middle == last and (sweep := _sweep(self.frequency_hz)):
            return [(sweep, *first)]
        self.notes.append("Each frequency has its own cards, since a load or line varies, or the steps are uneven.")
        return [
            (card("FR", 0, 1, 0, 0, hz / 1e6, 0), self._loads(wiring, hz), self._network(wiring, hz))
            for hz in self.frequency_hz
        ]

    def _geometry(self) -> list[str]:
        """The geometry cards. Rounding errors, as after a turn by 90°, are written as 0."""
        decimals = 12 - math.ceil(math.log10(self.extent))
        rows = [
            (wire.tag, count, *np.round([*wire.start, *wire.end], decimals), wire.radius)
            for wire, count in zip(self.target.wires, self.counts, strict=True)
        ]
        ground = ("GE 0",) if self.target.ground is None else ("GE 1", "GN 1")
        return [*cards_alike("GW", rows), *self.dummy_wires, *ground]

    def _loads(self, wiring: Wiring, hz: float) -> list[str]:
        wires, cards = self.target.wires, []
        if (is_one_metal := len({wire.conductivity for wire in wires}) == 1) and wires[0].conductivity < math.inf:
            cards.append(card("LD", 5, 0, 0, 0, wires[0].conductivity))
        for wire, first, count in zip(wires, self.firsts, self.counts, strict=True):
            spread = wiring.in_series(forward.Gap(load=wire.load_per_metre))
            along = [_circuit(load, hz, wire.length / count) for load in spread]
            along += [(5, wire.conductivity)] * (not is_one_metal and wire.conductivity < math.inf)
            cards += [card("LD", kind, wire.tag, first, first + count - 1, *values) for kind, *values in along]
            for gap in wire.gaps:
                number, circuits = first + _segment(gap, count), [_circuit(one, hz) for one in wiring.in_series(gap)]
                cards += [card("LD", kind, wire.tag, number, number, *values) for kind, *values in circuits]
        return cards

    def _sources(self, ohms: float) -> tuple[list[str], list[str]]:
        """The NT and EX cards of the sources. NEC-2 has no current source, so a quarter-wave inverter makes one."""
        inverters, cards, driven = [], [], [port for port in self.target.ports if port.source]
        for port in driven:
            address, volts = self._address(port.terminals), complex(port.source)
            if port.drive == "current" and len(driven) > 1:
                dummy = self._dummy()
                inverters.append(card("NT", *dummy, *address, 0, 0, 0, 1 / ohms, 0, 0))
                self.notes.append(f"Tag {dummy[0]} drives a current into tag {address[0]} through a quarter wave.")
                address, volts = dummy, 1j * ohms * volts
            cards.append(card("EX", 0, *address, 0, *real_parts(volts)))
        return inverters, cards

    def _network(self, wiring: Wiring, hz: float) -> list[str]:
        """The TL and NT cards. A load across terminals goes on the first line that ends there."""
        shunts = {name: complex(wiring.siemens_across(name, np.array([hz]))[0]) for name in wiring.across}
        cards = [self._line(one, hz, [shunts.pop(name, 0) for name in one.terminals]) for one in wiring.lines]
        cards += [one for part in wiring.matrices for one in self._matrix(part, hz)]
        return cards + [card("NT", *self._ends(name, name), *real_parts(own, 0, 0)) for name, own in shunts.items()]

    def _line(self, line: forward.TransmissionLine, hz: float, shunts: list[complex]) -> str:
        ends, (near, far) = self._ends(*line.terminals), np.add(shunts, line.shunt_siemens)
        # To NEC a length of zero means the distance between the ends.
        ohms, length = (
            line.line_ohm * (-1) ** line.crossed,
            line.length / line.velocity_factor or 1e-9 * self.wavelength,
        )
        if not line.loss_db_per_m:
            return card("TL", *ends, ohms, length, *real_parts(near, far))
        # A TL card has no loss, so a lossy line is its admittance matrix.
        turn = lines.propagation(hz, length / SPEED_OF_LIGHT, line.length * line.loss_db_per_m, line.loss_at_hz)
        own, mutual = 1 / (abs(ohms) * np.tanh(turn)), -1 / (ohms * np.sinh(turn))
        return card("NT", *ends, *real_parts(own + near, mutual, own + far))

    def _matrix(self, part: forward.AdmittanceNetwork | forward.FeedNetwork, hz: float) -> Iterator[str]:
        if isinstance(part, forward.FeedNetwork):
            siemens = np.linalg.inv(part.impedances(self.target, np.array([hz]))[0])
        else:
            siemens = np.array(part.siemens)
        if len(siemens) < 2 or not np.allclose(siemens, siemens.T, rtol=0, atol=1e-6 * np.abs(siemens).max()):
            raise InputError("NT cards hold only a reciprocal network with two ports or more")
        # NEC adds up all the networks at a segment, so each port's own admittance is shared among them.
        own = siemens.diagonal() / (len(siemens) - 1)
        for one, other in combinations(range(len(siemens)), 2):
            ends = self._ends(part.terminals[one], part.terminals[other])
            yield card("NT", *ends, *real_parts(own[one], siemens[one, other], own[other]))

    def _ends(self, *terminals: str) -> list[int]:
        return [number for name in terminals for number in self._address(name)]

    def _address(self, terminals: str) -> Address:
        if terminals not in self.addresses:
            self.addresses[terminals] = self._dummy()
        return self.addresses[terminals]

    def _dummy(self) -> Address:
        """Add a tiny open wire far from the antenna, for a line to end on, and return its address."""
        if not self.dummy_wires:
            self.notes.append(f"Tags from {self.next_tag} are specks of open wire, far off, for lines to end on.")
        size = self.wavelength / 500
        height = 2 * self.extent + 2 * self.wavelength + 5 * size * len(self.dummy_wires)
        tag, self.next_tag = self.next_tag, self.next_tag + 1
        self.dummy_wires.append(card("GW", tag, 1, 0, 0, height, size, 0, height, size / 100))
        self.dummy_loads.append(card("LD", 4, tag, 1, 1, _OPEN_OHM, 0))
        return tag, 1


def is_one_sweep(frequency_hz: RealArray) -> bool:
    """Whether one FR card can hold these frequencies."""
    return bool(_sweep(frequency_hz))


def _sweep(frequency_hz: RealArray) -> str:
    """The FR card for these frequencies; empty if their steps are neither linear nor geometric."""
    megahertz, count = frequency_hz / 1e6, len(frequency_hz)
    if count == 1:
        return card("FR", 0, 1, 0, 0, megahertz[0], 0)
    for kind, scale in enumerate((megahertz, np.log(megahertz))):
        step = (scale[-1] - scale[0]) / (count - 1)
        if np.allclose(np.diff(scale), step, rtol=1e-3, atol=0):
            return card("FR", kind, count, 0, 0, megahertz[0], np.exp(step) if kind else step)
    return ""


def _segment(gap: forward.Gap, count: int) -> int:
    return min(int(gap.position * count), count - 1)


def _circuit(load: Load, hz: float, length: float | None = None) -> tuple[float, ...]:
    """The type and values of the LD card for a lumped load, or for one per metre on segments of that `length`."""
    if isinstance(load, forward.SeriesRLC | forward.ParallelRLC):
        ohms, henries, farads = (value or 0.0 for value in vars(load).values())
        return isinstance(load, forward.ParallelRLC) + 2 * bool(length), ohms, henries, farads / (length or 1) ** 2
    value = complex(finite_impedance(load, np.array([hz]))[0]) * (length or 1)
    return 4, *real_parts(value if abs(value) < _OPEN_OHM else _OPEN_OHM)


def _view(source: RealArray, receiver: RealArray, electric: RealArray) -> tuple[str, str]:
    (theta, phi), outgoing = _angles(source), _angles(receiver)
    across = np.array([-np.sin(phi), np.cos(phi), 0])
    turn = np.arctan2(electric @ across, electric @ np.cross(across, source))
    incident, outgoing = np.degrees([theta, phi, turn]).round(5), np.degrees(outgoing).round(5)
    return card("EX", 1, 1, 1, 0, *incident), card("RP", 0, 1, 1, 1000, *outgoing, 0, 0)


def _angles(direction: RealArray) -> RealArray:
    """NEC's θ and φ, in radians."""
    return np.array([np.arccos(np.clip(direction[2], -1, 1)), np.arctan2(direction[1], direction[0])])
