"""Draw blind test cases from nec2c: `python scripts/draws.py FOLDER [--seed N] [--only complex,noisy]`.

The folder gets native files and a truth.json, which scripts/validate.py scores.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import nec
import numpy as np
from chance import log_uniform

from forward import SeriesRLC, Wire
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray

CASES_OF = {
    "complex": 45,
    "amplitude": 25,
    "noisy": 25,
    "none": 15,
    "narrow": 20,
    "gap": 20,
    "two_view": 20,
    "polarization": 20,
    "transient": 20,
    "pattern": 20,
    "irregular": 10,
    "turntable": 10,
}
Columns = dict[str, Any]


class Draw:
    """One random array, measured in one way."""

    def __init__(self, family: str, rng: np.random.Generator) -> None:
        self.rng, self.family = rng, family
        self.half_length = log_uniform(self.rng, 0.004, 1.0)
        self.radius = self.half_length * log_uniform(self.rng, 4e-4, 0.01)
        self.spacing = self.half_length * rng.uniform(1.2, 4.0)
        self.segments = int(rng.choice([15, 17, 19, 21, 25]))
        self.incidence = float(rng.choice([-1, 1]) * round(rng.uniform(28, 72), 1))
        self.snr_db = rng.uniform(-1, 8) if family == "noisy" else rng.uniform(12, 45)
        self.hz_per_x = SPEED_OF_LIGHT / (2 * np.pi * self.half_length)
        self.frequency = np.linspace(rng.uniform(0.3, 1.0), rng.uniform(3.0, 4.8), int(rng.choice([201, 301, 401])))
        self.frequency *= self.hz_per_x
        self.load = self._load()
        self.positions = self._places() * self.spacing
        self.wires = [Wire(self.half_length, self.radius, self.load, y=y) for y in self.positions]
        self.truth: dict[str, Any] = {
            "count": len(self.wires),
            "spacing_m": self.spacing if len(self.wires) > 1 else None,
            "half_length_m": self.half_length,
            "resonance_hz": nec.resonance(self.half_length, self.radius, self.segments),
        }

    def _load(self) -> SeriesRLC:
        kind = self.rng.random()
        if kind < 0.2:
            return SeriesRLC()
        if kind < 0.7:
            return SeriesRLC(log_uniform(self.rng, 25, 900))
        omega, reactance = (
            2 * np.pi * 1.5 * self.hz_per_x * log_uniform(self.rng, 0.6, 1.7),
            log_uniform(self.rng, 80, 700),
        )
        return SeriesRLC(log_uniform(self.rng, 10, 150), reactance / omega, 1 / (reactance * omega))

    def _places(self) -> RealArray:
        low, high = {"complex": (2, 28), "none": (1, 1), "gap": (4, 14), "irregular": (4, 10)}.get(self.family, (2, 15))
        count = round(log_uniform(self.rng, low - 0.49, high + 0.49))
        places = np.arange(count) - (count - 1) / 2
        if self.family == "gap":
            return np.delete(places, self.rng.integers(1, count - 1))
        if self.family == "irregular":
            shifts = self.rng.normal(0, log_uniform(self.rng, 0.02, 0.15), count)
            return places + shifts - np.polyval(np.polyfit(places, shifts, 1), places)
        return places

    def field(self, frequency: RealArray | float, angle: RealArray | float) -> ComplexArray:
        """nec2c's backscatter."""
        return nec.scatter(self.wires, frequency, angle, segments=self.segments)

    def record(self, field: ComplexArray, with_phase: bool = True, **axes: RealArray | float) -> Columns:
        """The columns that an instrument with unknown gain, range and noise would save."""
        columns = {name: np.broadcast_to(axis, field.shape).ravel() for name, axis in axes.items()}
        delay = self.rng.uniform(0, 150) * self.half_length / SPEED_OF_LIGHT
        gain = log_uniform(self.rng, 1e-3, 10) * np.exp(
            2j * np.pi * (self.rng.random() - columns["frequency_hz"] * delay)
        )
        signal = field.ravel() * gain
        sigma = np.sqrt(np.mean(np.abs(signal) ** 2) / 2) * 10 ** (-self.snr_db / 20)
        values = signal + sigma * (self.rng.normal(size=(signal.size, 2)) @ [1, 1j])
        if with_phase:
            return {**columns, "real": values.real, "imag": values.imag}
        return {**columns, "rcs_dbsm": 20 * np.log10(np.abs(values))}

    def sweep(self) -> Columns:
        """One view at a known angle."""
        if self.family == "narrow":
            self.frequency = np.linspace(1.15, 1.85, 201) * self.hz_per_x
        field, with_phase = self.field(self.frequency, self.incidence), self.family != "amplitude"
        if self.family == "none":
            with_phase = self.rng.random() < 0.7
            self.truth = {"count": int(self.rng.random() < 0.5)}
            self.snr_db = self.snr_db if self.truth["count"] else -200
        return self.record(field, with_phase, frequency_hz=self.frequency, incidence_deg=self.incidence)

    def two_view(self) -> Columns:
        """Two amplitude sweeps on a turntable whose zero is unknown."""
        angles = self.rng.uniform(-65, -25) + np.array([[0], [self.rng.choice([90, 90, 75, 105])]])
        azimuth = angles + round(self.rng.uniform(70, 250), 1)
        return self.record(self.field(self.frequency, angles), False, frequency_hz=self.frequency, azimuth_deg=azimuth)

    def polarization(self) -> Columns:
        """Six co-polar sweeps."""
        self.truth["polarization_deg"] = self.rng.uniform(0, 180)
        rotation, frequency = np.arange(0.0, 180, 30)[:, None], self.frequency[::2]
        field = (
            self.field(frequency, self.incidence) * np.cos(np.radians(rotation - self.truth["polarization_deg"])) ** 2
        )
        return self.record(field, frequency_hz=frequency, incidence_deg=self.incidence, polarization_deg=rotation)

    def pattern(self) -> Columns:
        """Amplitude against angle at one frequency."""
        del self.truth["resonance_hz"]
        frequency, angle = self.rng.uniform(1.2, 3.2) * self.hz_per_x, np.linspace(-80, 80, 321)
        return self.record(self.field(frequency, angle), False, frequency_hz=frequency, incidence_deg=angle)

    def turntable(self) -> Columns:
        """Complex patterns at five frequencies, with the array off the centre and its orientation unknown."""
        frequency, angle = np.linspace(1.1, 2.7, 5)[:, None] * self.hz_per_x, np.arange(0.0, 180, 1.5)
        x, y = self.rng.uniform(-4, 4, 2) * self.half_length
        zero = self.rng.uniform(0, 180)
        path = x * np.cos(np.radians(angle)) + y * np.sin(np.radians(angle))
        field = self.field(frequency, angle - zero) * np.exp(4j * np.pi * frequency * path / SPEED_OF_LIGHT)
        return self.record(field, frequency_hz=frequency, azimuth_deg=angle)

    def transient(self) -> Columns:
        """The response to a step with a Gaussian edge, on a DC offset. Times are first in half-lengths of travel."""
        edge = self.rng.uniform(0.45, 0.9)
        train = 2 * np.ptp(self.positions) / self.half_length * abs(np.sin(np.radians(self.incidence)))
        time = np.linspace(-train / 2 - self.rng.uniform(5, 20), train / 2 + self.rng.uniform(18, 50), 1000)
        step = 2 * np.pi / (np.ptp(time) + 160)
        x = np.arange(step, 4.2 / edge, step)
        spectrum = self.field(x * self.hz_per_x, self.incidence) * np.exp(-((x * edge) ** 2) / 2) / (1j * x)
        signal = (np.exp(1j * np.outer(time, x)) @ spectrum).real * self.rng.choice([-1, 1])
        noise = 10 ** (-self.snr_db / 20) * self.rng.normal(size=len(time))
        field = signal / np.sqrt(np.mean(signal**2)) + noise + self.rng.normal(0, 0.3)
        time_s = (time + self.rng.uniform(0, 300)) * self.half_length / SPEED_OF_LIGHT
        return {"time_s": time_s, "incidence_deg": np.full(len(time), self.incidence), "field": field}


def write_case(folder: Path, family: str, number: int, seed: int) -> dict[str, Any]:
    """Write one file and return its entry for truth.json."""
    draw = Draw(family, np.random.default_rng([seed, list(CASES_OF).index(family), number]))
    columns, name = getattr(draw, family, draw.sweep)(), f"{family}-{number:02}.csv"
    np.savetxt(
        folder / name, np.column_stack(list(columns.values())), "%.9g", ",", header=",".join(columns), comments=""
    )
    about = {
        "radius_m": draw.radius,
        "series_rlc": list(vars(draw.load).values()),
        "positions_m": list(draw.positions),
        "snr_db": round(draw.snr_db, 1),
        "segments": draw.segments,
    }
    return {"file": name, "family": family, "truth": draw.truth, "about": about}


def main() -> None:
    """Draw the cases, keeping truth.json up to date so that a stopped run can go on."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default=",".join(CASES_OF))
    parser.add_argument("--share", type=float, default=1.0, help="fraction of the usual number of cases")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    index = args.folder / "truth.json"
    cases = json.loads(index.read_text()) if index.exists() else []
    for number in range(1, max(CASES_OF.values()) + 1):
        for family in args.only.split(","):
            done = any(case["file"] == f"{family}-{number:02}.csv" for case in cases)
            if number <= args.share * CASES_OF[family] and not done:
                cases.append(write_case(args.folder, family, number, args.seed))
                index.write_text(json.dumps(sorted(cases, key=lambda case: case["file"]), indent=1))


if __name__ == "__main__":
    main()
