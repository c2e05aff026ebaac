"""The two geometries that are stated with `--geometry`: planar grids, and covered rings."""

import numpy as np

from cases import nec
from cases.case import Case, Random, log_uniform, pick, recorded
from cases.ring_modes import mode_matched_pattern
from forward import RingArray, Wire, WireArray
from forward.constants import SPEED_OF_LIGHT

FREQUENCY_HZ = 3e9
WAVELENGTH = SPEED_OF_LIGHT / FREQUENCY_HZ


def grid(rng: Random) -> Case:
    """2 × 2 to 6 × 6 coupled dipoles, in both principal cuts at one frequency, with or without phase."""
    (rows, columns), (along, across) = rng.integers(2, 7, 2).tolist(), WAVELENGTH * rng.uniform([0.55, 0.4], 1.3)
    sizes = WAVELENGTH * rng.uniform(0.2, 0.25), WAVELENGTH * log_uniform(rng, 2e-4, 2e-3)
    load = pick(rng, 0, rng.uniform(30, 300), complex(rng.uniform(10, 150), rng.uniform(-150, 150)))
    # The grid's x is the wires' z. It stands up to a few wavelengths off the centre of rotation.
    x, y, z = WAVELENGTH * rng.uniform(-2, 2, 3) - [0, across * (rows - 1) / 2, along * (columns - 1) / 2]
    wires = [Wire(*sizes, load, x, y + row * across, z + column * along) for row, column in np.ndindex(rows, columns)]
    theta, phi = np.arange(-80.0, 81), np.array([[0], [90]])
    echo = nec.echo(WireArray(wires), FREQUENCY_HZ, theta * (phi == 90), theta * (phi == 0), segments=13)
    axes = {"frequency_hz": FREQUENCY_HZ, "theta_deg": theta, "phi_deg": phi}
    data = recorded(rng, echo, rng.uniform(12, 35), pick(rng, True, False), **axes)
    return Case(data, {"count": rows * columns, "spacing_x_m": along, "spacing_y_m": across}, ["--geometry", "planar"])


def ring(rng: Random) -> Case:
    """One element's pattern, with or without phase. The count and the radius are stated; the cover is not."""
    count, pitch = int(rng.integers(32, 121)), WAVELENGTH * rng.uniform(0.42, 0.62)
    radius, thickness, permittivity = (
        count * pitch / (2 * np.pi),
        WAVELENGTH * rng.uniform(0.04, 0.5),
        rng.uniform(1.5, 6),
    )
    array, angles = (
        RingArray(count, radius, rng.uniform(0.15, 0.7) * pitch, thickness, permittivity),
        np.arange(-110, 111),
    )
    field = mode_matched_pattern(array, FREQUENCY_HZ, angles, loss_tangent=rng.uniform(0, 0.002))
    data = recorded(
        rng, field, rng.uniform(18, 40), pick(rng, True, False), frequency_hz=FREQUENCY_HZ, incidence_deg=angles
    )
    args = ["--geometry", "ring", "--count", str(count), "--prior", f"radius_m={radius}"]
    return Case(data, {"cover_thickness_m": thickness, "permittivity": permittivity}, args)
