"""Runs nec2c, the outside reference, on any wire target. Results follow this project's conventions.

`forward` only describes the targets here; none of its solvers is used. `segments` is one number for every wire, or one
for each wire in turn.
"""

import re
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

import forward
from forward import AdmittanceNetwork, Shunt, Target, TransmissionLine, Wire
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.loads import Load, load_impedance

AnyTarget = Target | forward.Scene | forward.LinearArray | forward.WireArray | Wire
Segments = int | Sequence[int]

# nec2c takes light to travel at 299.8 m/µs; scaling the frequency gives it the true wavelength.
_MHZ_PER_HZ = 299.8 / SPEED_OF_LIGHT
_FREE_SPACE_OHM, _OPEN_OHM, _SHORT_OHM = 376.73, 1e12, 1e-6
_NUMBER = re.compile(r"-?\d+\.\d*(?:E[-+]\d+)?")


def run(cards: Iterable[str]) -> str:
    """What nec2c prints for these cards."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_text("\n".join(["CE", *cards, "EN", ""]))
        subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=folder, check=True)
        return Path(folder, "out").read_text()


def segments_of(target: AnyTarget, length_m: float) -> list[int]:
    """For each wire, the odd number of segments that are about this long."""
    return [round(wire.length / length_m) | 1 for wire in forward.as_target(target).wires]


class Deck:
    """The cards of one target. Wire n has the tag n, from 1.

    NEC's ground is its plane z = 0, so our point p becomes `axes @ p + origin`. `precise` selects the extended kernel,
    which thick wires need, and integrates over far segments as over near ones.
    """

    def __init__(self, target: AnyTarget, segments: Segments, precise: bool = False) -> None:
        self.target = target = forward.as_target(target)
        self.axes, self.origin = np.eye(3), np.zeros(3)
        if target.ground:
            self.axes = Rotation.align_vectors([(0, 0, 1)], [target.ground.normal])[0].as_matrix()
            self.origin = -self.axes @ target.ground.point
        self.segments = np.broadcast_to(segments, len(target.wires)).tolist()
        self.geometry, self.gaps = [], []
        for tag, (wire, count) in enumerate(zip(target.wires, self.segments, strict=True), 1):
            ends = np.array([wire.start, wire.end]) @ self.axes.T + self.origin
            self.geometry.append(f"GW {tag} {count} {_numbers(*ends.ravel(), wire.radius)}")
            self.gaps += [(gap, tag, int(sum(gap.edges) / 2 * count) + 1) for gap in wire.gaps]
        self._add_dummy_wires()
        self.places = {gap.name: f"{tag} {segment}" for gap, tag, segment in self.gaps}
        self.geometry += [*(["GE 1", "GN 1"] if target.ground else ["GE 0"]), "PT -1"]
        self.geometry += ["EK", "KH 0 0 0 0 1e9"] * precise

    def _add_dummy_wires(self) -> None:
        """NEC ends a line only on a segment, so terminals that are on no wire get a tiny open one, far away."""
        terminals = {name for one in self.target.network for name in one.terminals}
        size = max(wire.length for wire in self.target.wires)
        for number, name in enumerate(sorted(terminals - {gap.name for gap, _, _ in self.gaps})):
            tag, far = len(self.geometry) + 1, (20 + number) * size
            self.geometry.append(f"GW {tag} 1 {_numbers(far, 0, far, far + size / 100, 0, far, size / 1e4)}")
            self.gaps.append((forward.Gap(name, load=forward.OPEN), tag, 1))

    def circuit(self, frequency_hz: float, terminated: bool = True) -> tuple[list[str], list[str]]:
        """The cards of the frequency and the loads, and those of the network."""

        def ohms(load: Load) -> complex:
            value = complex(load_impedance(load, np.array(frequency_hz)))
            return _OPEN_OHM if np.isinf(value) else value

        target, across = self.target, defaultdict(complex)
        shunts = [(one.terminals[0], one.load) for one in target.network if isinstance(one, Shunt)]
        for name, load in shunts + [(port.terminals, port.termination) for port in target.ports if terminated]:
            across[name] += 1 / (ohms(load) or _SHORT_OHM)
        network = [self._network_card(one, across) for one in target.network if not isinstance(one, Shunt)]
        loads = [f"FR 0 1 0 0 {frequency_hz * _MHZ_PER_HZ:.12g} 0"]
        for tag, wire in enumerate(target.wires, 1):
            if np.isfinite(wire.conductivity):
                loads.append(f"LD 5 {tag} 0 0 {_numbers(wire.conductivity)}")
            if per_metre := ohms(wire.load_per_metre):
                loads.append(f"LD 2 {tag} 0 0 {_numbers(per_metre.real, per_metre.imag / (2 * np.pi * frequency_hz))}")
        for gap, tag, segment in self.gaps:
            # What no line has taken as its shunt is in series with the wire.
            if load := ohms(gap.load) + (1 / across[gap.name] if gap.name in across else 0):
                loads.append(f"LD 4 {tag} {segment} {segment} {_complex(load)}")
        return loads, network

    def _network_card(self, one: TransmissionLine | AdmittanceNetwork, across: dict[str, complex]) -> str:
        """Takes the admittances at its two ends out of `across`, so that each is counted once."""
        where = " ".join(self.places[name] for name in one.terminals)
        first, second = (across.pop(name, 0j) for name in one.terminals)
        if isinstance(one, AdmittanceNetwork):
            (y11, y12), (_, y22) = one.siemens
            return f"NT {where} {_complex(y11 + first, y12, y22 + second)}"
        if one.loss_db_per_m:
            raise ValueError("NEC's lines have no loss")
        line = _numbers(-one.line_ohm if one.crossed else one.line_ohm, one.length / one.velocity_factor)
        return f"TL {where} {line} {_complex(first + one.shunt_siemens[0], second + one.shunt_siemens[1])}"

    def look(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike, slant_deg: ArrayLike) -> tuple[RealArray, ...]:
        """Unit vectors (view, xyz) on NEC's axes: toward an antenna, and along its field, from H toward V."""
        azimuth, elevation, slant = np.radians(np.broadcast_arrays(azimuth_deg, elevation_deg, slant_deg))
        toward, down, level = _spherical_basis(np.pi / 2 - elevation, azimuth)
        field = np.cos(slant)[:, None] * level - np.sin(slant)[:, None] * down
        toward, field = toward @ self.axes.T, field @ self.axes.T
        if self.target.ground and toward[:, 2].min() <= 0:
            raise ValueError("the antennas must be in front of the ground plane")
        return toward, field

    def solve(self, frequency_hz: RealArray, views: Sequence[Sequence[str]]) -> str:
        """nec2c's output for each view's cards at its frequency. Neighbours at one frequency share a factorisation."""
        cards, tuned = list(self.geometry), None
        for frequency, view in zip(frequency_hz, views, strict=True):
            if frequency != tuned:
                loads, network = self.circuit(tuned := frequency)
                cards += loads
            # nec2c solves a network rightly only for the first wave after its cards, so each view repeats them.
            cards += [*network, *view]
        return run(cards)


def echo(
    target: AnyTarget,
    frequency_hz: ArrayLike,
    incidence_deg: ArrayLike,
    elevation_deg: ArrayLike = 0.0,
    *,
    segments: Segments,
    polarization_deg: ArrayLike = 90.0,
    observation_deg: ArrayLike | None = None,
    observation_elevation_deg: ArrayLike | None = None,
    receive_polarization_deg: ArrayLike | None = None,
    distance_m: float | None = None,
    precise: bool = False,
) -> ComplexArray:
    """√σ in metres, with its phase at the origin. The frequencies and angles broadcast.

    Polarizations run from H (0°) to V (90°). The receiver is like the transmitter unless stated. A ground's own echo is
    left out. `distance_m` makes both antennas Hertzian dipoles that far from the origin; the echo is then divided by
    the square of the whole free-space field that one makes there, so that it tends to a plane wave's.
    """
    sender = incidence_deg, elevation_deg, polarization_deg
    stated = observation_deg, observation_elevation_deg, receive_polarization_deg
    receiver = [own if other is None else other for own, other in zip(sender, stated, strict=True)]
    columns = np.broadcast_arrays(frequency_hz, *sender, *receiver)
    samples = np.column_stack([column.ravel() for column in columns]).astype(float)
    # One solve serves every polarization of the receiver. Sorting also puts equal frequencies together.
    views, view_of = np.unique(samples[:, :-1], axis=0, return_inverse=True)
    deck = Deck(target, segments, precise)
    geometry = views[:, 0], *deck.look(*views[:, 1:4].T), deck.look(*views[:, 4:6].T, 0)[0]
    fields = _far_fields(deck, *geometry) if distance_m is None else _near_fields(deck, *geometry, distance_m)
    received = np.sum(fields[view_of.ravel()] * deck.look(*samples[:, 4:].T)[1], axis=1)
    return np.sqrt(4 * np.pi) * received.reshape(columns[0].shape)


def scattering_matrix(
    target: AnyTarget,
    frequency_hz: ArrayLike,
    incidence_deg: ArrayLike,
    elevation_deg: ArrayLike = 0.0,
    *,
    segments: Segments,
    precise: bool = False,
) -> ComplexArray:
    """As `forward.scattering_matrix`: (..., received, sent), H and then V."""
    where = (np.asarray(one)[..., None, None] for one in (frequency_hz, incidence_deg, elevation_deg))
    channels = {"polarization_deg": [0, 90], "receive_polarization_deg": [[0], [90]]}
    return echo(target, *where, **channels, segments=segments, precise=precise)


def currents(
    target: AnyTarget, frequency_hz: float, incidence_deg: float, elevation_deg: float, segments: int
) -> ComplexArray:
    """Amperes (wire, segment) at the segments' centres, for a V wave of 1 V/m."""
    deck = Deck(target, segments)
    (wave,) = _plane_wave_cards(*deck.look([incidence_deg], elevation_deg, 90))
    table = deck.solve([frequency_hz], [["PT -2", wave, "XQ"]]).split("CURRENTS AND LOCATION")[1]
    lines = table.split("PHASE\n", 1)[1].splitlines()[: sum(deck.segments)]
    return (np.array([_NUMBER.findall(line)[-4:-2] for line in lines], dtype=float) @ [1, 1j]).reshape(-1, segments)


def impedance(target: AnyTarget, frequency_hz: ArrayLike, segments: Segments) -> ComplexArray:
    """Ohms at the first gap, its own load included."""
    deck = Deck(target, segments)
    _, tag, segment = deck.gaps[0]
    output = deck.solve(frequency_hz, [[f"EX 0 {tag} {segment} 0 1 0", "XQ"]] * np.size(frequency_hz))
    return np.array([_input_ohms(table, tag) for table in output.split("ANTENNA INPUT PARAMETERS")[1:]])


def resonance(half_length: float, radius: float, segments: int) -> float:
    """Where one unloaded wire's reactance first crosses zero upward, in Hz."""
    frequency = np.linspace(1.35, 1.6, 26) * SPEED_OF_LIGHT / (2 * np.pi * half_length)
    return float(np.interp(0, impedance(Wire(half_length, radius), frequency, segments).imag, frequency))


def transmission(
    target: Target, frequency_hz: float, azimuth_deg: ArrayLike, elevation_deg: float, segments: Segments
) -> tuple[complex, RealArray]:
    """The impedance at the first port, and the gain in dBi toward each azimuth, with voltage sources at all ports."""
    deck = Deck(target, segments, precise=True)
    loads, network = deck.circuit(frequency_hz, terminated=False)
    sources = [f"EX 0 {deck.places[port.terminals]} 0 {_complex(port.source)}" for port in target.ports]
    output = run(
        [*deck.geometry, *loads, *network, *sources, *_pattern_cards(deck.look(azimuth_deg, elevation_deg, 0)[0])]
    )
    gains = [float(table.split("DEGREES\n", 1)[1].split()[4]) for table in output.split("RADIATION PATTERNS")[1:]]
    tag = int(deck.places[target.ports[0].terminals].split()[0])
    return _input_ohms(output.split("ANTENNA INPUT PARAMETERS")[1], tag), np.array(gains)


def _far_fields(deck: Deck, frequency: RealArray, source: RealArray, sent: RealArray, sink: RealArray) -> ComplexArray:
    """The scattered field times the distance, as (view, xyz)."""
    views = list(zip(_plane_wave_cards(source, sent), _pattern_cards(sink), strict=True))
    theta, phi = _phasors(deck.solve(frequency, views), "RADIATION PATTERNS", 2).T[..., None]
    _, theta_hat, phi_hat = _spherical_basis(*_angles(sink))
    to_origin = np.exp(-2j * np.pi * frequency / SPEED_OF_LIGHT * ((source + sink) @ deck.origin))
    return (theta * theta_hat + phi * phi_hat) * to_origin[:, None]


def _near_fields(
    deck: Deck, frequency: RealArray, source: RealArray, sent: RealArray, sink: RealArray, distance: float
) -> ComplexArray:
    """The same between two dipoles."""
    views, frequencies = [], []
    for hz, place, moment, probe in zip(frequency, source, sent, sink, strict=True):
        dipoles = [(deck.origin + distance * place, moment)]
        if deck.target.ground:
            # nec2c reflects a plane wave in its ground, but not a dipole's field, so add the image's share.
            dipoles.append((dipoles[0][0] * [1, 1, -1], moment * [-1, -1, 1]))
        for at, along in dipoles:
            theta, phi = np.degrees(_angles(along))
            probe_card = f"NE 0 1 1 1 {_numbers(*(deck.origin + distance * probe))} 0 0 0"
            views.append([f"EX 4 0 0 0 {_numbers(*at, 90 - theta, phi)} 1", probe_card, "XQ"])
            frequencies.append(hz)
    fields = _phasors(deck.solve(frequencies, views), "NEAR ELECTRIC FIELDS", 3).reshape(len(frequency), -1, 3)
    k = 2 * np.pi * frequency / SPEED_OF_LIGHT
    spreading = np.exp(-1j * k * distance) / distance * (1 + 1 / (1j * k * distance) - 1 / (k * distance) ** 2)
    return fields.sum(axis=1) / (-1j * _FREE_SPACE_OHM * k / (4 * np.pi) * spreading**2)[:, None]


def _angles(direction: RealArray) -> tuple[RealArray, RealArray]:
    """θ and φ in radians."""
    x, y, z = direction.T
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)


def _spherical_basis(theta: RealArray, phi: RealArray) -> tuple[RealArray, RealArray, RealArray]:
    """The unit vectors along r, θ and φ, each as (view, xyz)."""
    outward = np.column_stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    phi_hat = np.column_stack([-np.sin(phi), np.cos(phi), np.zeros_like(phi)])
    return outward, np.cross(phi_hat, outward), phi_hat


def _plane_wave_cards(source: RealArray, field: RealArray) -> list[str]:
    _, theta_hat, phi_hat = _spherical_basis(*(angles := _angles(source)))
    turn = np.arctan2(np.sum(field * phi_hat, axis=1), np.sum(field * theta_hat, axis=1))
    return [f"EX 1 1 1 0 {_numbers(*one)}" for one in np.degrees([*angles, turn]).T]


def _pattern_cards(sink: RealArray) -> list[str]:
    return [f"RP 0 1 1 1000 {_numbers(*one)} 0 0" for one in np.degrees(_angles(sink)).T]


def _phasors(output: str, title: str, components: int) -> ComplexArray:
    """The field's components (table, component) from every one-line table with this title."""
    lines = [table.split("DEGREES\n", 1)[1].split("\n", 1)[0] for table in output.split(title)[1:]]
    numbers = np.array([_NUMBER.findall(line)[-2 * components :] for line in lines], dtype=float)
    return numbers[:, ::2] * np.exp(1j * np.radians(numbers[:, 1::2]))


def _input_ohms(table: str, tag: int) -> complex:
    row = next(row for row in table.splitlines()[3:] if row.split()[0] == str(tag))
    return complex(*map(float, _NUMBER.findall(row)[4:6]))


def _numbers(*values: float) -> str:
    # nec2c reads 132 characters of a card, so what is zero but for rounding must not take many.
    return " ".join(f"{round(float(value), 14):.9g}" for value in values)


def _complex(*values: complex) -> str:
    return _numbers(*(part for value in values for part in (complex(value).real, complex(value).imag)))
