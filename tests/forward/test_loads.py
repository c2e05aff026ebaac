import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import forward
from forward import OPEN, LinearArray, ParallelRLC, SeriesRLC, TabulatedLoad, Wire

HZ = 1e9 / (2 * np.pi)
"""Here 1 nH is 1 Ω and 1 pF is 1 kΩ."""
BAND = np.array([3e8, 5e8, 7e8])
SOLVERS = pytest.mark.parametrize("refinement", [None, 1], ids=["fast", "general"])


def echo(load, frequency=BAND, refinement=None):
    return forward.backscatter(LinearArray(2, 0.3, 0.15, 3e-4, load), frequency, -40, refinement=refinement)


@pytest.mark.parametrize(
    ("load", "ohms"),
    [
        (SeriesRLC(), 0),
        (SeriesRLC(50, 30e-9), 50 + 30j),
        (SeriesRLC(50, 30e-9, 10e-12), 50 - 70j),
        (ParallelRLC(50), 50),
        (ParallelRLC(100, capacitance=10e-12), 50 - 50j),
        (ParallelRLC(inductance=50e-9, capacitance=10e-12), 100j),
        (ParallelRLC(70, 100e-9, 10e-12), 70),
        (ParallelRLC(), OPEN),
        (TabulatedLoad([3 * HZ, HZ / 2], [60 - 50j, 10]), 20 - 10j),
    ],
)
def test_impedance(load, ohms):
    assert_allclose(load(HZ), ohms, atol=1e-9)
    assert_allclose(load([[HZ, HZ]]), [[ohms, ohms]], atol=1e-9)


@SOLVERS
@pytest.mark.parametrize(
    "load",
    [
        SeriesRLC(20, 5e-8, 2e-12),
        ParallelRLC(900, 5e-8, 2e-12),
        ParallelRLC(),
        TabulatedLoad([3e8, 7e8], [10, 90 + 40j]),
        lambda f: 50 + 1e-7j * f,
        lambda f: 50,
        lambda f: 1e-3 * math.sqrt(f),
        lambda f: OPEN if f > 4e8 else 0,
    ],
)
def test_a_varying_load_acts_as_its_value_at_each_frequency(load, refinement):
    one_by_one = [echo(complex(load(f)), BAND, refinement)[i] for i, f in enumerate(BAND)]
    assert_allclose(echo(load, BAND, refinement), one_by_one, rtol=1e-9)


@SOLVERS
def test_an_open_circuit_is_the_limit_of_large_loads(refinement):
    for large in (1e10, -1e10j, complex(0, math.inf)):
        assert_allclose(echo(large, BAND, refinement), echo(OPEN, BAND, refinement), rtol=1e-5)


def test_a_conjugate_match_takes_three_quarters_of_a_resonant_wires_echo():
    frequency = forward.resonance(Wire(0.15, 3e-4))
    match = forward.input_impedance(Wire(0.15, 3e-4), frequency).conjugate()
    shorted, matched = (forward.rcs(Wire(0.15, 3e-4, load), frequency) for load in (0, match))
    assert matched / shorted == pytest.approx(0.25, rel=0.01)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: SeriesRLC(-1), "not negative"),
        (lambda: SeriesRLC("50"), "not negative"),
        (lambda: SeriesRLC(inductance=math.nan), "finite"),
        (lambda: SeriesRLC(capacitance=0), "capacitance must be"),
        (lambda: ParallelRLC(inductance=-1), "inductance must be"),
        (lambda: TabulatedLoad([1e8], [50]), "two or more"),
        (lambda: TabulatedLoad([1e8, 1e8], [50, 60]), "different frequencies"),
        (lambda: TabulatedLoad([1e8, 2e8], [50]), "one impedance at each"),
        (lambda: TabulatedLoad([1e8, 2e8], [50, math.nan]), "finite"),
        (lambda: echo("open"), "a load is a number"),
        (lambda: echo(math.nan), "a load is a number"),
        (lambda: echo(lambda f: np.where(f > 4e8, np.nan, 0)), r"NaN at 5e\+08 Hz"),
        (lambda: echo(lambda f: [50, 60]), r"shape \(2,\) for frequencies of shape \(3,\)"),
        (lambda: echo(TabulatedLoad([4e8, 9e8], [50, 60])), r"needed from 3e\+08 to 7e\+08 Hz"),
    ],
)
def test_bad_loads(make, words):
    with pytest.raises(ValueError, match=words):
        make()
