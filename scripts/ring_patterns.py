"""Print the dips, the rays' errors and the time a pattern takes, and draw docs/images/ring-pattern.png."""

import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from forward.constants import SPEED_OF_LIGHT, RealArray
from forward.ring import RingArray, element_pattern, planar_blind_angle, ray_pattern

TARGET = Path(__file__).parents[1] / "docs/images/ring-pattern.png"
CASES = {"A": (50, 0.15), "B": (50, 0.2), "C": (52.5, 0.15)}
ANGLE_DEG = np.linspace(0, 180, 361)


def papers_ring(case: str, fill: float = 0.4) -> RingArray:
    """One of the paper's rings, at a wavelength of 1 m; `fill` is the aperture over the pitch."""
    kr, thickness = CASES[case]
    return RingArray(100, kr / (2 * np.pi), fill * kr / 100, thickness, 2.56)


def decibels(pattern: np.ndarray) -> RealArray:
    return 20 * np.log10(np.abs(pattern))


def report(case: str) -> None:
    ring, near_dip = papers_ring(case), np.arange(25, 55, 0.02)
    patterns = [element_pattern(papers_ring(case, fill), SPEED_OF_LIGHT, near_dip) for fill in (0.1, 0.4, 0.8)]
    print(
        case, "dips (°):", near_dip[np.abs(patterns).argmin(axis=1)], "flat:", planar_blind_angle(ring, SPEED_OF_LIGHT)
    )
    rays = ray_pattern(ring, SPEED_OF_LIGHT, ANGLE_DEG)
    error = np.abs(decibels(rays.total / element_pattern(ring, SPEED_OF_LIGHT, ANGLE_DEG)))
    for region in ("lit", "boundary", "shadow"):
        print(f"  {region} {ANGLE_DEG[rays.region == region][[0, -1]]}: {error[rays.region == region].max():.2f} dB")
    start = time.process_time()
    for _ in range(200):
        element_pattern(ring, SPEED_OF_LIGHT, ANGLE_DEG)
    print(f"  {(time.process_time() - start) * 5:.1f} ms a pattern")


def draw(ring: RingArray) -> None:
    rays = ray_pattern(ring, SPEED_OF_LIGHT, ANGLE_DEG)
    lit = rays.region == "lit"
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    axis = figure.subplots()
    axis.plot(ANGLE_DEG, decibels(element_pattern(ring, SPEED_OF_LIGHT, ANGLE_DEG)), "k", label="Series")
    axis.plot(ANGLE_DEG, decibels(rays.total), "--", label="All rays")
    axis.plot(ANGLE_DEG[lit], decibels(rays.space_wave[lit]), ":", label="Space wave")
    axis.plot(ANGLE_DEG[lit], decibels(rays.guided.sum(axis=0)[lit]), "-.", label="Guided waves, lit region")
    axis.set(xlabel="Angle from the element's normal (°)", ylabel="20 log |g| (dB)", xlim=(0, 180), ylim=(-80, 5))
    axis.legend()
    figure.savefig(TARGET, dpi=80)


if __name__ == "__main__":
    for name in CASES:
        report(name)
    draw(papers_ring("A"))
