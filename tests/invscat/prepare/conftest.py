import numpy as np
import pytest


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
