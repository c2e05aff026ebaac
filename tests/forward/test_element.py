"""One wire's resonance and poles. The half-length is 1 m, so s/c is in units of c/h."""

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebfit, chebpts1, chebval
from numpy.testing import assert_allclose
from scipy.optimize import newton

import forward
from forward import OPEN, LinearArray, ModelRangeWarning, ParallelRLC, SeriesRLC, TabulatedLoad, Wire
from forward.constants import SPEED_OF_LIGHT as C
from forward.moments.equations import Equations
from forward.moments.mesh import Mesh


def poles(radius, load=0.0):
    return forward.natural_frequencies(Wire(1, radius, load)) / C


def singularity_near(pole, radius, load):
    """Where the moment matrix itself, continued to complex frequency, is singular: no fit is involved."""
    mesh = Mesh.of(forward.as_target(Wire(1, radius)), 6.4)
    equations, x = Equations.of(mesh, *mesh.functions()), 3.2 * (1 + chebpts1(24))
    samples = np.array(list(equations.matrices(x * C / (2 * np.pi)))) * x[:, None, None]
    series, gap = chebfit(x / 3.2 - 1, samples.reshape(24, -1), 23), equations.gaps.toarray()[:, 0]

    def round_the_loop(s):
        ohms = load(s * C / (2j * np.pi)) if callable(load) else load
        matrix = chebval(-1j * s / 3.2 - 1, series).reshape(len(gap), -1) * 1j / s
        admittance = gap @ np.linalg.solve(matrix, gap)
        return admittance if load == OPEN else 1 / admittance + ohms

    return newton(round_the_loop, pole, x1=pole * (1 + 1e-6), tol=1e-8)


def tuned(kind, resistance, reactance, x):
    return kind(resistance, reactance / (x * C), 1 / (reactance * x * C))


@pytest.mark.parametrize("gap", [None, 0.001, 0.5])
@pytest.mark.parametrize("radius", [1e-5, 7e-4, 0.02])
def test_the_reactance_rises_through_zero_at_resonance(radius, gap):
    wire = Wire(1, radius, load=300j, gap=gap)
    below, above = forward.input_impedance(wire, forward.resonance(wire) * np.array([0.9999, 1.0001])).imag
    assert below < 0 < above


def test_a_thick_wire_warns_and_with_a_narrow_gap_has_no_resonance():
    with pytest.warns(ModelRangeWarning), pytest.raises(ValueError, match="does not cross zero"):
        forward.resonance(Wire(1, 0.06, gap=0.001))


def test_a_shorted_wires_poles_are_those_fitted_to_pynec():
    assert_allclose(poles(0.01) * 2 / np.pi, [-0.081 + 0.910j, -0.148 + 2.855j], rtol=0.003)


def test_an_open_wire_rings_as_its_two_halves():
    (pole,) = poles(0.002, OPEN)
    assert pole.imag == pytest.approx(2 * poles(0.004)[0].imag, rel=0.1)
    assert pole == pytest.approx(singularity_near(pole, 0.002, OPEN), rel=1e-3)


@pytest.mark.parametrize("load", [tuned(SeriesRLC, 1, 20_000, 2.23), tuned(ParallelRLC, 1e5, 10, 2.23)])
def test_a_load_sharper_than_the_table_adds_its_own_pole(load):
    found = poles(0.002, load)
    sharpest = found[np.argmax(found.real)]
    exact = singularity_near(sharpest, 0.002, load)
    assert sharpest.imag == pytest.approx(2.23, rel=0.03)
    assert -sharpest.imag / (2 * sharpest.real) > 50
    assert (sharpest.real, sharpest.imag) == pytest.approx((exact.real, exact.imag), rel=0.01)


@pytest.mark.parametrize("seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 30))])
def test_no_pole_is_spurious(seed):
    random = np.random.default_rng(seed)
    radius, ohms, reactance = 10 ** random.uniform([-4, 0, 1.3], [-1.7, 3, 3.5])
    x = random.uniform(0.6, 4)
    load = [ohms, tuned(SeriesRLC, ohms, reactance, x), tuned(ParallelRLC, 50 * ohms, reactance / 5, x)][seed % 3]
    found = poles(radius, load)
    exact = np.array([singularity_near(pole, radius, load) for pole in found])
    assert len(found) >= 1
    assert (np.diff(exact.imag) > 1e-4).all()
    assert (np.abs(found / exact - 1) < np.where(exact.imag > -4 * exact.real, 0.003, 0.04)).all()


def test_a_tabulated_load_must_cover_the_band_of_the_search():
    frequency = np.linspace(1e5, 4e8, 400)
    load = SeriesRLC(30, 2e-7)
    assert_allclose(poles(0.002, TabulatedLoad(frequency, load(frequency))), poles(0.002, load), rtol=1e-4)
    with pytest.raises(ValueError, match=r"is needed from 1.19\d*e\+06 to 3.1\d*e\+08 Hz"):
        poles(0.002, TabulatedLoad([5e7, 1e8], [50, 50]))


@pytest.mark.parametrize("function", [forward.resonance, forward.natural_frequencies])
def test_bad_wires(function):
    with pytest.raises(ValueError, match="expected one Wire"):
        function(LinearArray(2, 2, 1, 0.002))
    with pytest.raises(ValueError, match="radius between"):
        function(Wire(1, 0.1))
