"""Recompute with nec2c the noise-free echoes that the estimator's tests read: `python scripts/make_test_echoes.py`."""

from pathlib import Path
from typing import Any

import nec
import numpy as np

from forward import SeriesRLC, Wire
from forward.constants import ComplexArray, RealArray
from forward.loads import Load

FILE = Path(__file__).parents[1] / "tests" / "data" / "echoes" / "nec2c.npz"
HALF_LENGTH, RADIUS, SPACING, SEGMENTS = 0.05, 1.5e-4, 0.11, 17


def row(places: list[float], load: Load = 72) -> list[Wire]:
    """Wires at these multiples of the spacing."""
    return [Wire(HALF_LENGTH, RADIUS, load, y=place * SPACING) for place in places]


def in_scenes(frequency: RealArray) -> dict[str, ComplexArray]:
    """The five dipoles among other things, and two other rows."""

    def echo(wires: list[Wire], incidence_deg: float = -40, *more: nec.Rod, **scene: Any) -> ComplexArray:
        return nec.echo([*(nec.Rod.of(wire, SEGMENTS) for wire in wires), *more], frequency, incidence_deg, **scene)

    five, mast = row([-2, -1, 0, 1, 2]), nec.Rod.of(Wire(0.16, 1.5e-3, x=-0.12, y=0.03), 41)
    in_line = [Wire(HALF_LENGTH, RADIUS, 72, z=place * 0.13) for place in (-1.5, -0.5, 0.5, 1.5)]
    return {
        "ground": echo(five, ground_distance=0.045),
        "near": echo(five, distance=0.9),
        "near_over_ground": echo(five, ground_distance=0.045, distance=0.9),
        "mast": echo(five, -40, mast),
        "raised": echo(five, elevation_deg=15),
        "end_to_end": echo(in_line, 0, elevation_deg=-40),
        "second_shorted": echo([*row([-2]), *row([-1], 0), *row([0, 1, 2])]),
    }


def main() -> None:
    """Five dipoles seen in every way, and some rows that differ from them in one thing."""
    five = row([-2, -1, 0, 1, 2])
    frequency, synthesis = np.linspace(0.5e9, 3.8e9, 121), np.arange(1, 201) * 30e6
    angle, tones = np.linspace(-80, 80, 107), np.array([[1.2e9], [1.7e9], [2.3e9]])
    echoes = {
        "minus_40": (five, frequency, -40),
        "plus_50": (five, frequency, 50),
        "broadside": (five, frequency, 0),
        "synthesis": (five, synthesis, -40),
        "monostatic": (five, tones, angle),
        "bistatic_30": (five, tones[1], angle - 15, angle + 15),
        "reflected": (five, tones[1], angle, -angle),
        "single": (row([0]), frequency, -40),
        "gap": (row([-2.5, -1.5, 0.5, 1.5, 2.5]), frequency, -40),
        "uneven": (row([-2, -0.88, -0.1, 0.84, 2.04]), frequency, -40),
        "tuned": (row([-1.5, -0.5, 0.5, 1.5], SeriesRLC(20, 50e-9, 0.3e-12)), frequency, -40),
    }
    FILE.parent.mkdir(exist_ok=True)
    np.savez_compressed(
        FILE,
        frequency_hz=frequency,
        synthesis_hz=synthesis,
        tones_hz=tones,
        angle_deg=angle,
        resonance_hz=nec.resonance(HALF_LENGTH, RADIUS, SEGMENTS),
        **{name: nec.scatter(*scene, segments=SEGMENTS).astype(np.complex64) for name, scene in echoes.items()},
        **{name: echo.astype(np.complex64) for name, echo in in_scenes(frequency).items()},
    )


if __name__ == "__main__":
    main()
