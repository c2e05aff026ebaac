"""Noise alone is not a target. scripts/validate.py measures the rate on many more records."""

import numpy as np
import pytest

import invscat


@pytest.mark.parametrize("kind", ["complex", "magnitude"])
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_noise_is_called_no_echo(kind, seed, white_noise):
    random = np.random.default_rng([seed, kind == "complex"])
    frequency = np.linspace(0.25, 1, 61 + 12 * seed) * 10 ** random.uniform(8.5, 10)
    noise = white_noise(random, len(frequency)) * 10 ** random.uniform(-4, 0)
    values = noise if kind == "complex" else np.abs(noise)
    result = invscat.characterize(
        invscat.Measurement(values, frequency, incidence_deg=random.uniform(25, 65)), quick=True
    )
    assert (result.verdict, result.count.value) == ("none", 0)
