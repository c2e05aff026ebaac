"""Picking single sweeps, patterns and transients out of a measurement."""

import numpy as np

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.estimate.interval import Estimate
from invscat.measurement import ANTENNA_FIELDS, Measurement
from invscat.model.spectra import mean_power

SETTINGS = ("bistatic_deg", *ANTENNA_FIELDS, "theta_deg", "phi_deg")


def setting(trace: Measurement, field: str) -> float:
    """The value of a coordinate that is constant along the trace; 0 if it was not given."""
    column = getattr(trace, field)
    return 0.0 if column is None else float(column[0])


def require_constant(trace: Measurement, *fields: str) -> None:
    """Raise InputError unless the trace was taken at one value of each field."""
    for field in fields:
        if (column := getattr(trace, field)) is not None and column.min() != column.max():
            raise InputError(f"{trace.name}: {field} varies, but this recipe reads one trace; use Measurement.split")


def strongest(measurement: Measurement, *fields: str) -> Measurement:
    """The samples at the value of each field, in turn, whose echo is the strongest."""
    for field in fields:
        if (column := getattr(measurement, field)) is not None and column.min() != column.max():
            _, group = np.unique(column, return_inverse=True)
            power = mean_power(measurement.values, group)
            measurement = measurement.select(group == power.argmax())
    return measurement


def well_sampled(column: RealArray, least: int) -> RealArray:
    """The values that occur at least `least` times, in increasing order."""
    values, repeats = np.unique(column, return_counts=True)
    return values[repeats >= least]


def scaled(estimate: Estimate, factor: float, power: int = 1) -> Estimate:
    """factor · estimate ** power, for a positive estimate."""
    if estimate.value is None:
        return estimate
    low, high = sorted(factor * bound**power for bound in bounds(estimate))
    return Estimate(factor * estimate.value**power, low, high)


def bounds(estimate: Estimate) -> tuple[float, float]:
    """The interval of an estimate that has a value; the value itself where it has none."""
    assert estimate.value is not None
    return (
        estimate.value if estimate.low is None else estimate.low,
        estimate.value if estimate.high is None else estimate.high,
    )
