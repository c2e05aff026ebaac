"""Recompute with nec2c the noise-free echoes that check the solver of scenes: `python scripts/make_test_scenes.py`."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nec
import numpy as np

from forward import Wire
from forward.constants import SPEED_OF_LIGHT, ComplexArray

FILE = Path(__file__).parents[1] / "tests" / "data" / "scenes" / "nec2c.json"
HALF_LENGTH, RADIUS, SPACING, SEGMENTS = 0.05, 1e-4, 0.11, 51
FREQUENCY_HZ = np.round(np.linspace(0.6, 3.6, 15) * SPEED_OF_LIGHT / (2 * np.pi * HALF_LENGTH))


@dataclass(frozen=True)
class Case:
    """Wires along z and how they are seen, in metres and degrees."""

    wires: list[Wire]
    incidence_deg: float
    observation_deg: float
    elevation_deg: float = 0.0
    ground_distance: float | None = None
    distance: float | None = None

    def echo(self, segments: int = SEGMENTS) -> ComplexArray:
        """√σ in metres at each frequency."""
        return nec.echo(
            [nec.Rod.of(wire, segments) for wire in self.wires],
            FREQUENCY_HZ,
            self.incidence_deg,
            self.observation_deg,
            self.elevation_deg,
            ground_distance=self.ground_distance,
            distance=self.distance,
            precise=True,
        )

    def entry(self) -> dict[str, Any]:
        """The scene and its echo, as stored."""
        names, echo = ("half_length", "radius", "load", "x", "y", "z"), self.echo()
        return {
            **vars(self),
            "wires": [{name: getattr(wire, name) for name in names} for wire in self.wires],
            "frequency_hz": list(FREQUENCY_HZ),
            "real": list(echo.real.round(7)),
            "imag": list(echo.imag.round(7)),
        }


def places(count: int, spacing: float = SPACING) -> list[float]:
    """Evenly spaced about zero, in metres."""
    return [round((n - (count - 1) / 2) * spacing, 9) for n in range(count)]


def row(count: int, load: float) -> list[Wire]:
    """Equal wires side by side, each loaded with `load` ohms."""
    return [Wire(HALF_LENGTH, RADIUS, load, y=y) for y in places(count)]


def cases() -> dict[str, Case]:
    """Each part alone, then several together."""
    unequal = [
        Wire(0.050, 1.0e-4, 50, x=0.012, y=-0.16, z=0.010),
        Wire(0.044, 0.8e-4, 0, x=-0.015, y=-0.04, z=-0.022),
        Wire(0.056, 1.2e-4, 73, x=0.030, y=0.05, z=0.004),
        Wire(0.047, 1.0e-4, 25, x=-0.004, y=0.18, z=0.031),
    ]
    end_to_end = [Wire(HALF_LENGTH, RADIUS, 50, z=z) for z in places(4, 0.125)]
    mast = Wire(0.16, 1.5e-3, x=-0.09, y=0.02)
    screen = [Wire(0.07, 1.4e-4, x=-0.05, y=y) for y in places(9, 0.04)]
    return {
        "unequal": Case(unequal, 35, 35),
        "ground": Case(row(5, 73), 40, 40, ground_distance=0.05),
        "near": Case(row(5, 50), -45, -45, distance=0.66),
        "elevation": Case(row(5, 0), 50, 50, 18),
        "end_to_end": Case(end_to_end, 0, 0, 40),
        "mast": Case([*row(4, 50), mast], -38, -38),
        "screen": Case([*row(3, 73), *screen], 42, 42),
        "bistatic_ground": Case(row(4, 50), 50, -15, ground_distance=0.04),
        "combined": Case(unequal, -32, -32, 14, ground_distance=0.06, distance=0.7),
    }


def main() -> None:
    """Write one case to a line."""
    lines = [f"{json.dumps(name)}: {json.dumps(case.entry())}" for name, case in cases().items()]
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
