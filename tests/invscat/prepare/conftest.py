import numpy as np
import pytest

from forward.sphere import sphere_backscatter
from invscat.measurement import Measurement


@pytest.fixture
def echo():
    """Identical resonators in a row: a sweep that is known at every frequency."""

    def sweep(frequency, count=6, step=0.4e-9, delay=20e-9, quality=5, resonance=2.4e9):
        ratio = frequency / resonance
        element = 1 / (1 + 1j * quality * (ratio - 1 / ratio))
        places = (np.arange(count) - (count - 1) / 2) * np.asarray(step)[..., None]
        return element * np.exp(-2j * np.pi * frequency[..., None] * (delay + places)).sum(axis=-1)

    return sweep


@pytest.fixture
def noise():
    """Complex white noise of a given standard deviation."""
    generator = np.random.default_rng(7)
    return lambda size, level: level * (generator.normal(size=size) + 1j * generator.normal(size=size)) / np.sqrt(2)


class Chamber:
    """A simulated chamber: antennas with a rippled response, their leakage, two walls, and noise."""

    diameter = 0.1524
    noise_level = 1e-6

    def __init__(self, noise):
        self.noise = noise

    def response(self, frequency):
        ripple = 1 + 0.2 * np.exp(-2j * np.pi * frequency * 1.3e-9)
        return 3e-3 * (frequency / 3e9) ** -0.7 * ripple * np.exp(-2j * np.pi * frequency * 20e-9)

    def sweep(self, frequency, echo=0, drift=0.0, **coordinates):
        """What the analyser reads with `echo` (√σ in metres) in the target zone. The back wall drifts."""
        wall = 5e-3 * (1 + drift * np.exp(1j * frequency / 4e9)) * (2e9 / frequency)
        echoes = ((0.1, 1.5e-9), (wall, 38e-9), (1e-3, 47e-9))
        clutter = sum(level * np.exp(-2j * np.pi * frequency * delay) for level, delay in echoes)
        values = clutter + self.response(frequency) * echo + self.noise(len(frequency), self.noise_level)
        return Measurement(values, frequency, **coordinates)

    def calibration(self, frequency):
        sphere = self.sweep(frequency, sphere_backscatter(self.diameter, frequency), drift=-0.2)
        return {"background": self.sweep(frequency), "reference": sphere, "sphere_diameter": self.diameter}

    def error(self, result, truth):
        """The error of a calibrated result in units of the noise of two sweeps."""
        return (result.values - truth) * self.response(result.axis) / (np.sqrt(2) * self.noise_level)


@pytest.fixture
def chamber(noise):
    return Chamber(noise)
