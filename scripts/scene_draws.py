"""Draw blind, simulated scenes from nec2c: `python scripts/scene_draws.py FOLDER --seed N [--only a,b] [--each K]`.

The folder gets native files and a truth.json. A case's `args` are all that the estimator may be told; `about` holds
the true parts and their sizes.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import nec
import numpy as np
from chance import log_uniform
from scene_elements import PROPORTIONS, Element, ringing
from scene_records import recorded
from wired_draws import WIRED_FAMILIES, WiredDraw

from forward import Wire
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray

PART_OF = {
    "near": "distance",
    "antenna": "gain",
    "clutter": "strays",
    "tolerance": "scatter",
    "ground": "ground",
    "reflector": "reflector",
    "mast": "mast",
    "collinear": "end_to_end",
}
# A family's place here seeds its cases, so add new ones at the end.
FAMILIES = ["ideal", *PART_OF, "tilt", "thick", "large", "failed", "gap", *PROPORTIONS, "combined", *WIRED_FAMILIES]
# A plane hides what is behind it. A screen is affordable only with the symmetry of a row side by side.
CLASHES = [{"ground", "reflector"}, {"ground", "mast"}, {"reflector", "end_to_end"}]
MOST_SCREEN_RODS = 30


class SceneDraw:
    """One random scene and its sweep. Lengths are in metres; `h` is the element's half-length."""

    def __init__(self, family: str, rng: np.random.Generator) -> None:
        self.family, self.rng = family, rng
        self.parts = self._parts()
        self.h = log_uniform(self.rng, 0.008, 0.5)
        self.incidence = float(rng.choice([-1, 1]) * round(rng.uniform(25, 55 if self.has("end_to_end") else 65), 1))
        self.elevation = round(rng.uniform(4, 22), 1) if family == "tilt" else 0.0
        self.args = ["--elevation", str(self.elevation)] if self.elevation else []
        self.mirrored = family == "large" or self.has("reflector")
        self.segments = 14 if self.mirrored else int(rng.choice([13, 15, 17, 19]))
        self.truth: dict[str, Any] = {}
        self.about: dict[str, Any] = {"parts": self.parts, "half_length_m": self.h, "incidence_deg": self.incidence}
        self.rods = self._shapes() if family in PROPORTIONS else self._wires()
        self.about["segments"] = self.segments
        self.length = float(np.ptp(self.places)) + self.truth["spacing_m"]
        if self.has("reflector"):
            self.rods += self._screen()
        if self.has("mast"):
            self.rods.append(self._mast())
        if self.has("ground"):
            self.about["ground_m"] = self.h * rng.uniform(0.6, 1.5)
        if self.has("distance"):
            self.about["distance_m"] = max(self.length * log_uniform(self.rng, 1, 4), 7 * self.h)
        if self.elevation:
            self.about["elevation_deg"] = self.elevation
        self.frequency = self._band()

    def has(self, part: str) -> bool:
        """Whether the scene holds this part."""
        return part in self.parts

    def _parts(self) -> list[str]:
        if self.family != "combined":
            return [PART_OF[self.family]] if self.family in PART_OF else []
        number = self.rng.integers(2, 4)
        while True:
            parts = set(self.rng.choice(list(PART_OF.values()), number, replace=False).tolist())
            if not any(clash <= parts for clash in CLASHES):
                return sorted(parts)

    def _load_and_radius(self, thinnest: float, thickest: float) -> tuple[float, float]:
        # A short is no fault among shorted elements.
        loads = [50.0, 73.0, log_uniform(self.rng, 25, 200), *([] if self.family == "failed" else [0.0])]
        load, radius = float(self.rng.choice(loads)), self.h * log_uniform(self.rng, thinnest, thickest)
        self.about |= {"radius_m": radius, "load_ohm": load}
        return load, radius

    def _lay_out(self, fewest: int, most: int, closest: float, widest: float) -> None:
        """Draw the count and the places. `closest` and `widest` bound the spacing, in half-lengths."""
        count = round(log_uniform(self.rng, fewest - 0.49, most + 0.49))
        spacing, slots = self.h * self.rng.uniform(closest, widest), np.arange(count) - (count - 1) / 2
        if self.family == "gap":
            empty = int(self.rng.integers(1, count - 1))
            slots, self.about["missing"] = np.delete(slots, empty), [empty + 1]
        if self.has("scatter"):
            self.about["scatter"] = log_uniform(self.rng, 0.005, 0.02)
            # Without their trend the shifts leave the best-fitting spacing as drawn.
            shifts = self._deviations(count)
            slots = slots + shifts - np.polyval(np.polyfit(slots, shifts, 1), slots)
        self.places = slots * spacing
        self.truth |= {"count": len(slots), "spacing_m": spacing}
        self.about["positions_m"] = list(self.places - self.places[0])

    def _deviations(self, count: int) -> RealArray:
        # Clipped, so that wires end to end never touch.
        return self.about["scatter"] * np.clip(self.rng.normal(size=count), -2, 2)

    def _shapes(self) -> list[nec.Rod]:
        self.segments, proportion = 13, self.rng.uniform(*PROPORTIONS[self.family])
        load, radius = self._load_and_radius(0.002, 0.006)
        element = Element(self.family, proportion, self.h, radius, load, self.segments)
        self._lay_out(3, 8 if self.family in ("vee", "top_loaded") else 6, 1.1 + element.width() / self.h, 3.4)
        self.truth["ringing_hz"] = ringing(element.rods(), self.h)
        self.about |= {"shape": self.family, "proportion": proportion}
        return [rod for place in self.places for rod in element.rods(place)]

    def _wires(self) -> list[nec.Rod]:
        load, radius = self._load_and_radius(*((0.012, 0.03) if self.family == "thick" else (0.001, 0.01)))
        if self.family == "large":
            self._lay_out(30, 50, 1.4, 2.5)
        elif self.has("reflector"):
            self._lay_out(3, 7, 1.4, 3.0)
        else:
            fewest = 5 if self.family == "gap" else 3
            self._lay_out(fewest, 14, *((2.35, 3.6) if self.has("end_to_end") else (1.3, 3.4)))
        count = len(self.places)
        # Fewer segments keep long rows affordable; short segments of a thick wire break nec2c's thin-wire kernel.
        if count > 40:
            self.segments = 12
        elif not self.mirrored and (count > 8 or self.family == "thick"):
            self.segments = 13
        loads, half_lengths = [load] * count, np.full(count, self.h)
        if self.has("scatter"):
            errors = self._deviations(count)
            half_lengths *= 1 + errors - errors.mean()
            self.about["half_lengths_m"] = list(half_lengths)
        if self.family == "failed":
            faulty = int(self.rng.integers(count))
            loads[faulty] = self.about["faulty_load_ohm"] = float(self.rng.choice([0, 1e9]))
            self.truth["faulty"] = [faulty + 1]
        self.truth["resonance_hz"] = nec.resonance(self.h, radius, self.segments | 1)
        axis = "z" if self.has("end_to_end") else "y"
        return [
            nec.Rod.of(Wire(half_length, radius, ohms, **{axis: place}), self.segments)
            for half_length, ohms, place in zip(half_lengths, loads, self.places, strict=True)
        ]

    def _long_rod(self, wire: Wire) -> nec.Rod:
        """Cut into an even number of segments, each under an eighth of the shortest wavelength."""
        return nec.Rod.of(wire, 2 * int(np.ceil(4.6 * wire.half_length / self.h)))

    def _screen(self) -> list[nec.Rod]:
        behind, half_length, overhang, pitch = self.h * self.rng.uniform([0.6, 1.2, 0.4, 0.35], [1.4, 1.7, 1.5, 0.7])
        half_width, radius = np.ptp(self.places) / 2 + overhang, self.h * log_uniform(self.rng, 0.004, 0.02)
        places = np.linspace(-half_width, half_width, min(round(2 * half_width / pitch) + 1, MOST_SCREEN_RODS))
        self.about |= {
            "reflector_m": behind,
            "reflector_rods": len(places),
            "reflector_half_width_m": half_width,
            "reflector_half_length_m": half_length,
            "reflector_radius_m": radius,
        }
        return [self._long_rod(Wire(half_length, radius, x=-behind, y=y)) for y in places]

    def _mast(self) -> nec.Rod:
        behind, half_length, radius = self.h * self.rng.uniform([1.6, 2.5, 0.015], [4, 6, 0.05])
        along, across = self.rng.uniform(-1, 1, 2) * [0.3 * self.length, self.h]
        y, z = (across, along) if self.has("end_to_end") else (along, 0.0 if self.mirrored else across)
        sizes = {"x": -behind, "y": y, "z": z, "half_length": half_length, "radius": radius}
        self.about |= {f"mast_{name}_m": size for name, size in sizes.items()}
        return self._long_rod(Wire(**sizes))

    def _band(self) -> RealArray:
        low, high = self.rng.uniform([0.5, 2.8], [0.85, 3.6])
        # The longest path runs along the whole row, and rings on after it. Sample it half again as finely as needed.
        path = self.length / self.h * (1 + abs(np.sin(np.radians(self.incidence)))) + 30
        least = 121 if len(self.places) > 8 or sum(rod.segments for rod in self.rods) > 110 else 201
        points = int(np.clip(1.5 * path * (high - low) / (2 * np.pi), least, 251))
        return np.linspace(low, high, points) * SPEED_OF_LIGHT / (2 * np.pi * self.h)

    def _strays(self, power: float) -> ComplexArray:
        """Point echoes from before, within and behind the row."""
        count, level_db = int(self.rng.integers(3, 8)), -self.rng.uniform(10, 20)
        ranges = self.rng.uniform(-1, 1, count) * (self.length / 2 + 15 * self.h)
        strengths = self.rng.normal(size=(count, 2)) @ [1, 1j]
        strays = np.exp(-4j * np.pi * np.outer(self.frequency, ranges) / SPEED_OF_LIGHT) @ strengths
        self.about |= {"strays_db": level_db, "stray_ranges_m": sorted(ranges)}
        return strays * np.sqrt(power / np.mean(np.abs(strays) ** 2)) * 10 ** (level_db / 20)

    def _response(self) -> ComplexArray:
        """An antenna's two-way response: slow waves across the band, in decibels and in phase."""
        cycles, offsets = self.rng.uniform(0.2, 1.5, (2, 3, 1)), self.rng.random((2, 3, 1))
        waves = (np.cos(2 * np.pi * (cycles * np.linspace(0, 1, len(self.frequency)) + offsets)) / cycles).sum(axis=1)
        swing_db, swing_deg = self.rng.uniform([2, 15], [10, 90])
        self.about |= {"gain_swing_db": swing_db, "gain_swing_deg": swing_deg}
        size, phase = waves / np.ptp(waves, axis=1, keepdims=True)
        return 10 ** (swing_db * size / 20) * np.exp(1j * np.radians(swing_deg) * phase)

    def field(self) -> ComplexArray:
        """The noise-free echo, with strays and the antenna's response."""
        # A file's incidence leans along the row, which for wires end to end is along z.
        incidence, elevation = (0.0, self.incidence) if self.has("end_to_end") else (self.incidence, self.elevation)
        field = nec.echo(
            self.rods,
            self.frequency,
            incidence,
            elevation_deg=elevation,
            ground_distance=self.about.get("ground_m"),
            distance=self.about.get("distance_m"),
            mirrored=self.mirrored,
        )
        if self.has("strays"):
            field += self._strays(np.mean(np.abs(field) ** 2))
        return field * self._response() if self.has("gain") else field

    def record(self, hard: bool) -> dict[str, RealArray]:
        """The columns that an instrument with unknown gain, range and noise would save."""
        field = self.field()
        columns = {"frequency_hz": self.frequency, "incidence_deg": np.full(field.size, self.incidence)}
        return recorded(columns, field, self.h, self.rng, hard, self.about)


def write_case(folder: Path, family: str, number: int, seed: int, hard: bool = False) -> dict[str, Any]:
    """Write one file and return its entry for truth.json."""
    rng = np.random.default_rng([seed, FAMILIES.index(family), number])
    draw = (WiredDraw if family in WIRED_FAMILIES else SceneDraw)(family, rng)
    columns, name = draw.record(hard), f"{family}-{number:02}.csv"
    table = np.column_stack(list(columns.values()))
    np.savetxt(folder / name, table, "%.9g", ",", header=",".join(columns), comments="")
    stated = {"args": draw.args} if draw.args else {}
    about = {**draw.about, "seed": seed, "hard": hard}
    return {"file": name, "family": family, **stated, "truth": draw.truth, "about": about}


def main() -> None:
    """Draw the cases, keeping truth.json up to date so that a stopped run can go on."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default=",".join(FAMILIES), help=f"comma-separated, from: {', '.join(FAMILIES)}")
    parser.add_argument("--each", type=int, default=2, help="cases of each family")
    parser.add_argument("--hard", action="store_true", help="SNR from -3 dB, and no phase in a third of the cases")
    args = parser.parse_args()
    families = args.only.split(",")
    if unknown := sorted(set(families) - set(FAMILIES)):
        parser.error(f"no such family: {', '.join(unknown)}")
    args.folder.mkdir(parents=True, exist_ok=True)
    index, unfinished = args.folder / "truth.json", args.folder / "truth.json.part"
    cases = json.loads(index.read_text()) if index.exists() else []
    if any((case["about"].get("seed"), case["about"].get("hard")) != (args.seed, args.hard) for case in cases):
        parser.error(f"{args.folder} holds cases drawn with another --seed or --hard")
    for number in range(1, args.each + 1):
        for family in families:
            if not any(case["file"] == f"{family}-{number:02}.csv" for case in cases):
                cases.append(write_case(args.folder, family, number, args.seed, args.hard))
                unfinished.write_text(json.dumps(sorted(cases, key=lambda case: case["file"]), indent=1))
                unfinished.replace(index)


if __name__ == "__main__":
    main()
