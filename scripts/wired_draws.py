"""Antennas as they are wired, and seen on a turntable or as a grid, for scripts/scene_draws.py.

Elements are numbered from 1 along +y; in a grid, along x first. Lengths are in metres, a line's in free space.
"""

from dataclasses import replace
from typing import Any

import nec
import numpy as np
from chance import log_uniform
from scene_records import recorded

from forward import Wire
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.loads import Load

# A family's place here seeds its cases, so add new ones at the end.
WIRED_FAMILIES = [
    *("cable", "feed", "yagi", "lpda", "detuned"),
    *("isar", "isar_plain", "isar_yagi", "grid", "grid_ground", "grid_failed"),
]
OPEN_OHM = 1e9
# Of a log-periodic's shortest dipole to its longest, which must stay under three wavelengths at the top of the band.
LEAST_TAPER = 0.25


class WiredDraw:
    """One random antenna and its views. `h` is the half-length of its typical element."""

    def __init__(self, family: str, rng: np.random.Generator) -> None:
        self.family, self.rng = family, rng
        self.h = log_uniform(self.rng, 0.008, 0.5)
        self.radius = self.h * log_uniform(self.rng, 0.001, 0.01)
        self.segments = 13
        self.truth: dict[str, Any] = {}
        self.about: dict[str, Any] = {"parts": [], "half_length_m": self.h, "radius_m": self.radius}
        self.wires: list[Wire] = []
        self.others: list[nec.Rod] = []
        self.lines: list[nec.Line] = []
        self.band = rng.uniform([0.5, 2.8], [0.85, 3.6])
        self.args = ["--geometry", "planar"] if family.startswith("grid") else []
        builders = {"cable": self._cables, "feed": self._feed, "lpda": self._log_periodic, "detuned": self._detuned}
        builders |= {"yagi": self._yagi, "isar_yagi": self._yagi, "isar": self._on_mast, "isar_plain": self._loaded_row}
        # Sound rows for scripts/validate_compare.py.
        builders |= {"row": self._loaded_row, "mast": self._on_mast}
        builders.get(family, self._grid)()
        self.truth = {"count": len(self.wires), **self.truth}
        if "half_lengths_m" not in self.truth:
            self.truth["resonance_hz"] = nec.resonance(self.h, self.radius, self.segments)
        self.about["segments"] = self.segments
        views = {"isar": self._turntable, "grid": self._cuts}.get(family.split("_")[0], self._sweep)
        views()

    def _pick(self, *choices: Any) -> Any:
        return choices[self.rng.integers(len(choices))]

    def _count(self, fewest: int, most: int) -> int:
        return round(log_uniform(self.rng, fewest - 0.49, most + 0.49))

    def _resistor(self) -> float:
        self.about["load_ohm"] = self._pick(50.0, 73.0, log_uniform(self.rng, 25, 200))
        return self.about["load_ohm"]

    def _row(self, load: Load = 0.0, most: int = 14) -> None:
        count, spacing = self._count(3, most), self.h * self.rng.uniform(1.3, 3.4)
        self.segments = 13 if count > 8 else self._pick(13, 15, 17)
        self.wires = [Wire(self.h, self.radius, load, y=(n - (count - 1) / 2) * spacing) for n in range(count)]
        self.truth["spacing_m"] = spacing

    def _loaded_row(self) -> None:
        self._row(self._resistor(), 12)

    def _reactor(self, reactance: float) -> Load:
        """An inductor or a capacitor with that reactance in ohms near the elements' resonance."""
        at_hz = 1.5 * SPEED_OF_LIGHT / (2 * np.pi * self.h)
        return lambda hz: 1j * reactance * (hz / at_hz) ** np.sign(reactance)

    def _cable(self, part: str) -> tuple[float, float]:
        ohms, length = (
            self._pick(50.0, 75.0),
            self.h * self._pick(log_uniform(self.rng, 1, 20), self.rng.uniform(2, 20)),
        )
        self.about |= {"parts": [part], "cable_ohm": ohms, "cable_m": length}
        return ohms, length

    def _cables(self) -> None:
        ohms, length = self._cable("cable")
        mismatched = ohms * log_uniform(self.rng, 1.6, 12) ** self._pick(-1, 1)
        resistance = self._pick(0.0, OPEN_OHM, mismatched, mismatched, mismatched)
        reactance = self._pick(0, 0, 1) * self._pick(-1, 1) * log_uniform(self.rng, 20, 150) * (resistance < OPEN_OHM)
        loss_db, reactor = self._pick(0.0, log_uniform(self.rng, 0.1, 2)), self._reactor(reactance)
        self.about |= {"cable_end_ohm": resistance, "cable_end_reactance_ohm": reactance, "cable_loss_db": loss_db}

        def end(hz: RealArray) -> ComplexArray:
            return resistance + reactor(hz)

        def through_cable(hz: RealArray) -> ComplexArray:
            k = 2 * np.pi * hz / SPEED_OF_LIGHT
            tanh = np.tanh(loss_db / 8.686 * np.sqrt(k * self.h / 1.5) + 1j * k * length)
            return ohms * (end(hz) + ohms * tanh) / (ohms + end(hz) * tanh)

        # A TL card has no loss, so a lossy cable is the load that it amounts to.
        self._row(through_cable if loss_db else 0.0)
        for index in range(0 if loss_db else len(self.wires)):
            self.others.append(nec.terminal(self.h, index))
            self.lines.append(nec.Line((index, len(self.wires) + index), ohms, length, (None, end)))

    def _feed(self) -> None:
        ohms, length = self._cable("feed")
        self._row()
        count = len(self.wires)
        load = self.about["junction_ohm"] = self._pick(ohms / count, 50.0, log_uniform(self.rng, 2, 200))
        self.others = [nec.terminal(self.h)]
        self.lines = [nec.Line((n, count), ohms, length, (None, None if n else load)) for n in range(count)]

    def _unequal(self, half_lengths: RealArray, gaps: RealArray, radii: RealArray, driven: int, load: float) -> bool:
        """Lay the wires out from either end; True if they were reversed."""
        places, backward = np.r_[0, np.cumsum(gaps)], self._pick(False, True)
        if backward:
            half_lengths, radii, places = half_lengths[::-1], radii[::-1], places[-1] - places[::-1]
            driven = len(places) - 1 - driven
        self.wires = [
            Wire(float(h), float(a), load * (n == driven), y=float(y - places[-1] / 2))
            for n, (h, a, y) in enumerate(zip(half_lengths, radii, places, strict=True))
        ]
        self.truth |= {"positions_m": places.tolist(), "half_lengths_m": half_lengths.tolist(), "driven": driven + 1}
        self.about["parts"] = ["unequal"]
        return backward

    def _yagi(self) -> None:
        uniform, wavelength = self.rng.uniform, 4.2 * self.h
        directors = np.arange(self._count(3, 12) - 2)
        self.segments = 13 if len(directors) > 6 else self._pick(13, 15, 17)
        lengths = uniform(0.9, 0.965) - self._pick(0, 1, 1, 1) * uniform(0.003, 0.013) * directors
        # Directors stand evenly, or ever further apart up to a limit.
        widening = np.minimum(uniform(0.08, 0.16) + uniform(0.02, 0.07) * directors, uniform(0.28, 0.38))
        gaps = self._pick(np.full(len(directors), uniform(0.15, 0.32)), widening, widening)
        # An optimised design follows no rule exactly.
        trimmed = self._pick(0, 1) * self.rng.normal(size=(2, len(directors))).clip(-2, 2)
        lengths, gaps = lengths * (1 + 0.005 * trimmed[0]), gaps * (1 + 0.08 * trimmed[1])
        load = self.about["load_ohm"] = self._pick(0.0, 50.0, 73.0)
        half_lengths = self.h * np.r_[uniform(1.025, 1.09), 1, lengths]
        gaps = wavelength * np.r_[uniform(0.14, 0.26), gaps]
        self._unequal(half_lengths, gaps, np.full(len(half_lengths), self.radius), 1, load)

    def _log_periodic(self) -> None:
        tau, sigma = self.rng.uniform([0.8, 0.06], [0.95, 0.18])
        count = int(self.rng.integers(5, min(12, 1 + int(np.log(LEAST_TAPER) / np.log(tau))) + 1))
        half_lengths = self.h * tau ** (np.arange(count) - (count - 1) / 2)
        gaps, shortest = 4 * sigma * half_lengths[:-1], half_lengths[-1] / self.h
        radii = self.radius * self._pick(np.full(count, shortest), half_lengths / self.h)
        order = list(range(count))[:: -1 if self._unequal(half_lengths, gaps, radii, count - 1, 0.0) else 1]
        ohms, load = log_uniform(self.rng, 50, 200), self._pick(50.0, 75.0)
        stub = self._pick(None, half_lengths[0] * self.rng.uniform(0.25, 1))
        self.lines = [
            nec.Line((order[n], order[n + 1]), ohms, gap, (None, load if n == count - 2 else None), crossed=True)
            for n, gap in enumerate(gaps)
        ]
        if stub:
            self.others = [nec.terminal(self.h)]
            self.lines.append(nec.Line((order[0], count), ohms, stub, (None, 0.0)))
        self.band = self.rng.uniform([0.7, 1.8], [1.15, 2.4]) * [shortest, 1 / shortest]
        self.truth["taper_ratio"] = tau
        self.about |= {"parts": ["feeder", "unequal"], "sigma": sigma, "feeder_ohm": ohms, "load_ohm": load}
        self.about |= {"stub_m": stub, "radii_m": [wire.radius for wire in self.wires]}

    def fail(self, index: int, state: str) -> None:
        """Make one element "open" or "shorted", or detune it by a "reactance" or by its "length"."""
        wire, sign = self.wires[index], self._pick(-1, 1)
        if state == "length":
            error = self.about["faulty_length_error"] = sign * self.rng.uniform(0.04, 0.12)
            self.wires[index] = replace(wire, half_length=wire.half_length * (1 + error))
        elif state == "reactance":
            reactance = self.about["faulty_reactance_ohm"] = sign * log_uniform(self.rng, 40, 200)
            reactor = self._reactor(reactance)
            self.wires[index] = replace(wire, load=lambda hz: wire.load + reactor(hz))
        else:
            ohms = self.about["faulty_load_ohm"] = OPEN_OHM if state == "open" else 0.0
            self.wires[index] = replace(wire, load=ohms)
        self.truth["faulty"] = sorted([*self.truth.get("faulty", []), index + 1])
        self.about["faulty_state"] = "detuned" if state in ("length", "reactance") else state

    def _fail_any(self, *states: str) -> None:
        self.fail(int(self.rng.integers(len(self.wires))), self._pick(*states))

    def _detuned(self) -> None:
        self._loaded_row()
        self._fail_any("reactance", "length")

    def _on_mast(self) -> None:
        self._loaded_row()
        if self.family == "isar":
            self._fail_any("open")
        behind, half_length, radius = self.h * self.rng.uniform([1.4, 2.5, 0.015], [4, 5, 0.05])
        y = self.rng.uniform(-0.4, 0.4) * self.wires[-1].y
        sizes = {"x": -behind, "y": y, "half_length": half_length, "radius": radius}
        self.about |= {"parts": ["mast"], **{f"mast_{name}_m": size for name, size in sizes.items()}}
        self.others = [nec.Rod.of(Wire(**sizes), 2 * int(np.ceil(4.6 * half_length / self.h)))]

    def _grid(self) -> None:
        rows, columns = self.rng.integers(3, 7, 2).tolist()
        along, across = self.h * self.rng.uniform([2.35, 1.9], [3.6, 3.4])
        load = self._resistor()
        self.wires = [
            Wire(self.h, self.radius, load, y=(r - (rows - 1) / 2) * across, z=(c - (columns - 1) / 2) * along)
            for r, c in np.ndindex(rows, columns)
        ]
        self.truth |= {"spacing_x_m": along, "spacing_y_m": across}
        self.about |= {"rows": rows, "columns": columns}
        if self.family == "grid_ground":
            self.about |= {"parts": ["ground"], "ground_m": self.h * self.rng.uniform(0.6, 1.4)}
        if self.family == "grid_failed":
            self._fail_any("open", "shorted")

    def _hertz(self, band: RealArray, points: int) -> RealArray:
        return np.linspace(*band, points) * SPEED_OF_LIGHT / (2 * np.pi * self.h)

    def _sweep(self) -> None:
        self.frequency = self._hertz(self.band, 251 if len(self.wires) * self.segments < 110 else 181)
        self.about["incidence_deg"] = self._pick(-1, 1) * round(self.rng.uniform(25, 65), 1)
        self.incidence, self.elevation = np.array([self.about["incidence_deg"]]), np.zeros(1)
        self.angles, self.offset = {"incidence_deg": self.incidence}, np.zeros(3)

    def _turntable(self) -> None:
        self.frequency = self._hertz(self.rng.uniform([0.7, 2.5], [1.0, 3.1]), 61)
        orientation = self.about["orientation_deg"] = self.rng.uniform(0, 360)
        azimuth = round(orientation + self.rng.uniform(-20, 20)) + self._pick(1.5, 2.0) * np.arange(-30, 31)
        self.incidence, self.elevation = azimuth - orientation, np.zeros(61)
        self.angles, self.offset = {"azimuth_deg": azimuth}, self.h * self.rng.uniform(-3, 3, 3) * [1, 1, 0]

    def _cuts(self) -> None:
        self.frequency = self._hertz(self.rng.uniform([1.0, 1.9], [1.25, 2.3]), 11)
        theta, phi = np.tile(np.arange(-70.0, 71, 2), 2), np.repeat([0.0, 90.0], 71)
        # A grid's x is the wires' z.
        self.incidence, self.elevation = theta * (phi == 90), theta * (phi == 0)
        self.angles, self.offset = {"theta_deg": theta, "phi_deg": phi}, self.h * self.rng.uniform(-2, 2, 3)

    def _rod(self, wire: Wire) -> nec.Rod:
        """A log-periodic's long dipoles need more segments: ten to the shortest wavelength."""
        needed = 20 * wire.half_length * self.frequency[-1] / SPEED_OF_LIGHT
        return nec.Rod.of(wire, max(self.segments, int(needed) | 1))

    def field(self) -> ComplexArray:
        """The noise-free echo, view after view, with its phase at the axis of rotation."""
        rods, ground = [*map(self._rod, self.wires), *self.others], self.about.get("ground_m")
        echo = nec.echoes(
            rods, self.frequency, self.incidence, self.elevation, lines=self.lines, ground_distance=ground
        )
        azimuth, up = np.radians([self.incidence, self.elevation])
        nearer = self.offset @ [np.cos(up) * np.cos(azimuth), np.cos(up) * np.sin(azimuth), np.sin(up)]
        return (echo * np.exp(4j * np.pi * np.outer(nearer, self.frequency) / SPEED_OF_LIGHT)).ravel()

    def columns(self) -> dict[str, RealArray]:
        """The frequency and the angles of each sample of `field`."""
        angles = {name: np.repeat(angle, len(self.frequency)) for name, angle in self.angles.items()}
        return {"frequency_hz": np.tile(self.frequency, len(self.incidence)), **angles}

    def record(self, hard: bool) -> dict[str, RealArray]:
        """The columns that an instrument with unknown gain, range and noise would save."""
        return recorded(self.columns(), self.field(), self.h, self.rng, hard, self.about)
