"""The fitter against certified values.

Misra1a is from NIST's Statistical Reference Datasets for nonlinear regression: D. Misra, NIST (1978), Dental Research
Monomolecular Adsorption Study. The model is volume = b1 (1 - exp(-b2 pressure)).
"""

import numpy as np
import pytest

from invscat.inference.least_squares import least_squares

VOLUME = np.array([10.07, 14.73, 17.94, 23.93, 29.61, 35.18, 40.02, 44.82, 50.76, 55.05, 61.01, 66.40, 75.47, 81.78])
PRESSURE = np.array([77.6, 114.9, 141.1, 190.8, 239.9, 289.0, 332.8, 378.4, 434.8, 477.3, 536.8, 593.1, 689.1, 760.0])
STARTS = [(500, 1e-4), (250, 5e-4)]
CERTIFIED = (2.3894212918e02, 5.5015643181e-04)
STANDARD_DEVIATIONS = (2.7070075241e00, 7.2668688436e-06)
SUM_OF_SQUARES = 1.2455138894e-01


def linearisation(z, units):
    """In units of the start, as the fitter's parameters are in units of their priors."""
    b1, b2 = z * units
    decay = np.exp(-b2 * PRESSURE)
    return b1 * (1 - decay) - VOLUME, np.column_stack([1 - decay, b1 * PRESSURE * decay]) * units


@pytest.mark.parametrize("start", STARTS, ids=["far", "near"])
@pytest.mark.parametrize("apart", [False, True], ids=["with its Jacobian", "residuals alone"])
def test_misra1a_reaches_the_certified_values(start, apart):
    units = np.array(start)
    alone = (lambda z: linearisation(z, units)[0]) if apart else None
    best, slopes = least_squares(lambda z: linearisation(z, units), np.ones(2), 200, 1e-14, alone)
    squares = np.sum(linearisation(best, units)[0] ** 2)
    covariance = np.linalg.inv(slopes.T @ slopes) * squares / (len(VOLUME) - 2)
    assert best * units == pytest.approx(CERTIFIED, rel=1e-7)
    assert squares == pytest.approx(SUM_OF_SQUARES, rel=1e-9)
    assert np.sqrt(np.diag(covariance)) * units == pytest.approx(STANDARD_DEVIATIONS, rel=1e-5)


@pytest.mark.parametrize("steps", range(1, 7))
def test_a_fit_that_runs_out_of_steps_returns_its_best_trial(steps):
    units, tried = np.array(STARTS[0]), []

    def watched(z):
        residuals, slopes = linearisation(z, units)
        tried.append(residuals @ residuals)
        return residuals, slopes

    best, _ = least_squares(watched, np.ones(2), steps, 1e-14)
    assert np.sum(linearisation(best, units)[0] ** 2) == pytest.approx(min(tried))
    assert SUM_OF_SQUARES * 1.01 < min(tried) < tried[0]
