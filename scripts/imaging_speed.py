"""CPU time and peak memory of `invscat.image` on simulated turntable runs, each in a process of its own.

python scripts/imaging_speed.py
"""

import resource
import subprocess
import sys
import time

import numpy as np

import invscat
from forward.constants import SPEED_OF_LIGHT

RUNS = ((361, 401, 0), (1141, 1269, 0), (361, 401, 2), (1141, 1269, 2))
"""Angles, frequencies, and the antenna's distance in metres or 0 for plane waves."""


def turntable(angles: int, frequencies: int, distance: float) -> invscat.Measurement:
    """Eight points in a row off the axis, seen all round from 2 to 6 GHz."""
    azimuth, frequency = np.linspace(0, 360, angles), np.linspace(2e9, 6e9, frequencies)
    looks = np.exp(1j * np.radians(azimuth))
    echo = np.zeros((angles, frequencies), dtype=complex)
    for place in 0.05 + 0.08j * (np.arange(8) - 3):
        nearer = distance - np.abs(distance * looks - place) if distance else (looks.conj() * place).real
        echo += np.exp(-4j * np.pi * np.outer(3 - nearer, frequency) / SPEED_OF_LIGHT)
    return invscat.Measurement(echo.ravel(), np.tile(frequency, angles), azimuth_deg=azimuth.repeat(frequencies))


def measure(angles: int, frequencies: int, distance: float) -> None:
    # The first image also pays for the imports.
    invscat.image(turntable(30, 30, 0))
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    run = turntable(angles, frequencies, distance)
    start = time.process_time()
    image = invscat.image(run, distance_m=distance or None)
    seconds, after = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        f"{angles} × {frequencies}, {f'from {distance:g} m' if distance else 'far field'}: {seconds:.2f} s, "
        f"{(after - before) / 1024:.0f} MB with the data; {len(image.peaks())} peaks, range {image.range_m:.4f} m"
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(*map(int, sys.argv[1:4]))
    for one in RUNS if len(sys.argv) == 1 else ():
        subprocess.run([sys.executable, __file__, *map(str, one)], check=True)
