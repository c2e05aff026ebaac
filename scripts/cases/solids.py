"""Solid plates and bars, which must never be called arrays; and thick rods, which must be counted.

Plates of finite height are wire grids, solved by nec2c. The long bodies are solved in `cylinders`.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from cases import cylinders, nec
from cases.case import Case, Random, Truth, log_uniform, off_axis, pick, recorded
from forward import Element, StraightWire, Target
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray

FREQUENCY_HZ = 6e9
WAVELENGTH = SPEED_OF_LIGHT / FREQUENCY_HZ


def wire_grid_plate(width: float, height: float, angle_deg: RealArray, is_upright: bool) -> ComplexArray:
    """The pattern of a plate that faces x, in V if it `is_upright` and otherwise in H."""
    y, z = (np.linspace(-side / 2, side / 2, int(8 * side / WAVELENGTH) + 2) for side in (width, height))
    radius = min(y[1] - y[0], z[1] - z[0]) / (2 * np.pi)
    wires = [StraightWire((0, a, c), (0, b, c), radius) for a, b in pairwise(y) for c in z]
    wires += [StraightWire((0, c, a), (0, c, b), radius) for a, b in pairwise(z) for c in y]
    grid = Target([Element("plate", wires)])
    return nec.echo(grid, FREQUENCY_HZ, angle_deg, polarization_deg=90 * is_upright, segments=1)


def cells_within(inside: Callable[[ComplexArray], np.ndarray], reach: float, side: float) -> ComplexArray:
    """The centres x + jy of the square cells for which `inside` holds."""
    line = (np.arange(-int(reach / side) - 1, int(reach / side) + 1) + 0.5) * side
    grid = (line[:, None] + 1j * line).ravel()
    return grid[inside(grid)]


def _solid(width: float) -> Truth:
    return {"not_verdict": "array", "width_m": width}


def _in_chamber(rng: Random, echo: ComplexArray, truth: Truth, has_phase: bool, **axes: ArrayLike) -> Case:
    """At 20 to 50 dB, with the few per cent of smooth error that a chamber adds."""
    phases = np.outer(np.linspace(0, 1, echo.size), rng.uniform(3, 25, 3)) + rng.uniform(0, 2 * np.pi, 3)
    ripple = 1 + 0.01 * np.cos(phases).sum(axis=1).reshape(echo.shape)
    return Case(recorded(rng, echo * ripple, rng.uniform(20, 50), has_phase, **axes), truth)


def _pattern(rng: Random, width: float, solve: Callable[[RealArray], ComplexArray]) -> Case:
    """One quadrant or both sides of the normal, at one frequency, mostly without phase."""
    angles = pick(rng, np.arange(0, 90.01, 0.5), np.arange(-85, 85.01, 1.0))
    axes = {"frequency_hz": FREQUENCY_HZ, "incidence_deg": angles + rng.normal(0, 0.4)}
    return _in_chamber(rng, solve(angles).ravel(), _solid(width), rng.random() < 0.25, **axes)


def _full_turn(rng: Random, truth: Truth, solve: Callable[..., ComplexArray]) -> Case:
    """At eight frequencies, off the axis, with the antennas apart and an unknown gain at each frequency."""
    frequency, azimuth = FREQUENCY_HZ * np.arange(1, 9)[:, None] / 8, np.arange(0, 360, 10.0)
    apart, turned = pick(rng, 0, 30, 60, 90), azimuth - rng.uniform(0, 360)
    echo = solve(frequency[:, 0], turned - apart / 2, turned + apart / 2)
    gain = np.exp(rng.normal(0, 0.3, 8) + 2j * np.pi * rng.random(8)) / np.linalg.norm(echo, axis=1) ** 0.5
    echo *= gain[:, None] * off_axis(rng, 0.7 * WAVELENGTH * np.cos(np.radians(apart / 2)), frequency, azimuth)
    return _in_chamber(rng, echo, truth, True, frequency_hz=frequency, azimuth_deg=azimuth, bistatic_deg=apart)


def strip(rng: Random) -> Case:
    """The pattern of a long metal strip, 1.1 to 12 wavelengths wide."""
    width, is_upright = WAVELENGTH * log_uniform(rng, 1.1, 12), pick(rng, True, False)
    shape, frequency = [cylinders.box(width, 0, FREQUENCY_HZ)], np.array([FREQUENCY_HZ])
    return _pattern(rng, width, lambda angles: cylinders.metal(shape, frequency, angles, angles, is_upright))


def plate(rng: Random) -> Case:
    """The pattern of a plate, 1.1 to 4 wavelengths wide."""
    width, height = WAVELENGTH * log_uniform(rng, 1.1, 4), WAVELENGTH * rng.uniform(0.6, 1.5)
    return _pattern(rng, width, lambda angles: wire_grid_plate(width, height, angles, pick(rng, True, False)))


def strip_sweep(rng: Random) -> Case:
    """One sweep of a strip or a bar, whose two edges echo much as two elements do."""
    width, angle = WAVELENGTH * rng.uniform(2, 5), rng.uniform(20, 65, 1)
    shape = [cylinders.box(width, width * pick(rng, 0, 0, 0.3), FREQUENCY_HZ)]
    frequency = np.linspace(0.25, 1, 121) * FREQUENCY_HZ
    echo = cylinders.metal(shape, frequency, angle, angle, pick(rng, True, False)).ravel()
    return _in_chamber(rng, echo, _solid(width), rng.random() < 0.7, frequency_hz=frequency, incidence_deg=angle)


def bar(rng: Random) -> Case:
    """A metal bar or an open channel, 0.7 to 3 wavelengths wide, on a turntable."""
    width, is_upright = WAVELENGTH * rng.uniform(0.7, 3), pick(rng, True, False)
    x, y = width * rng.uniform(0.15, 0.5), 0.5j * width
    shape = [cylinders.outline([x - y, -x - y, -x + y, x + y] + [x - y] * pick(rng, 0, 1, 1), FREQUENCY_HZ)]
    return _full_turn(rng, _solid(width), lambda *views: cylinders.metal(shape, *views, is_upright))


def slab(rng: Random) -> Case:
    """A dielectric slab, 1 to 4 wavelengths wide, on a turntable."""
    width, depth = WAVELENGTH * rng.uniform([1, 0.06], [4, 0.4])
    permittivity, side = rng.uniform(2, 5), WAVELENGTH / 20
    cells = cells_within(lambda cell: (abs(cell.real) < depth / 2) & (abs(cell.imag) < width / 2), width, side)
    return _full_turn(rng, _solid(width), lambda *views: cylinders.dielectric(cells, side, permittivity, *views))


def rods(rng: Random) -> Case:
    """One to three thick metal rods on a turntable."""
    count, radius = int(rng.integers(1, 4)), WAVELENGTH * rng.uniform(0.15, 0.4)
    spacing, circle = 2 * radius + WAVELENGTH * rng.uniform(0.6, 2), radius * np.exp(2j * np.pi * np.arange(33) / 32)
    shape = [circle + 1j * spacing * (n - (count - 1) / 2) for n in range(count)]
    truth = {"count": count, "spacing_m": spacing if count > 1 else None}
    return _full_turn(rng, truth, lambda *views: cylinders.metal(shape, *views, True))
