"""Clutter close to the target: what error remains at the band's edges must show in `relative_noise`."""

import numpy as np
import pytest

from forward.sphere import sphere_backscatter
from invscat.measurement import Measurement
from invscat.prepare import calibrate

BAND = np.linspace(2e9, 6e9, 201)
NOISE = 2e-4
EDGES = (slice(8), slice(-8, None))


def in_a_small_room(echo, noise):
    """A simulated sweep, with a mount 3.5 ns before the target and a wall 5.5 ns behind it."""
    clutter = ((30, 1e-9), (0.3, 9e-9), (3 * (2e9 / BAND) ** 1.5, 18e-9), (0.5, 33e-9))
    values = sum(level * np.exp(-2j * np.pi * BAND * delay) for level, delay in (*clutter, (echo, 12.5e-9)))
    return Measurement(values + noise(len(BAND), NOISE), BAND)


@pytest.mark.parametrize("with_reference", [False, True])
@pytest.mark.parametrize(("resonance", "quality"), [(2e9, 8), (2.2e9, 15), (3.5e9, 5), (5.9e9, 20)])
def test_the_stated_noise_covers_the_error_at_the_edges(resonance, quality, with_reference, echo, noise):
    truth = 0.03 * echo(BAND, count=4, step=0.3e-9, delay=0, quality=quality, resonance=resonance)
    options = {"gate": (11e-9, 15e-9)}
    if with_reference:
        options |= {"reference": in_a_small_room(sphere_backscatter(0.1, BAND), noise), "sphere_diameter": 0.1}
    result = calibrate(in_a_small_room(truth, noise), **options)
    stated = np.ones(len(BAND)) if result.relative_noise is None else result.relative_noise
    error = np.abs(result.values - truth * (1 if with_reference else np.exp(-2j * np.pi * BAND * 12.5e-9))) / stated
    # The noise is stated only up to a factor, which a fit takes from the band as a whole.
    assert max(np.sqrt(np.mean(error[edge] ** 2)) for edge in EDGES) < 2 * np.sqrt(np.mean(error[40:-40] ** 2))
