"""What a plot may be given: a result, or for a plot that needs no fit, measurements."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from invscat.errors import InputError
from invscat.estimate.result import Answer, Count, Curve
from invscat.measurement import Measurement
from invscat.report.result import Characterization

Data = Characterization | Measurement | Sequence[Measurement]
Plot = TypeVar("Plot", bound=Callable[..., Any])


def as_result(given: Data) -> Characterization:
    """Return a result unchanged, or wrap measurements in a result whose fit is zero."""
    if isinstance(given, Answer):
        return given
    measurements = (given,) if isinstance(given, Measurement) else given
    if not (
        isinstance(measurements, list | tuple)
        and measurements
        and all(isinstance(m, Measurement) for m in measurements)
    ):
        raise InputError(f"this plot takes a result or a Measurement, not {type(given).__name__}; see invscat.read")
    curves = tuple(Curve(one, 0 * one.values, *np.zeros((3, len(one)))) for one in measurements)
    return Characterization("unexplained", Count(None), {}, curves=curves, measurements=tuple(measurements))


def has_fit(result: Answer) -> bool:
    """False for bare measurements, and for noise alone."""
    return result.verdict != "none" and any(curve.best.any() for curve in result.curves)


def needs_a_fit(plot: Plot) -> Plot:
    """Decorate a plot so that it raises InputError for anything but a result."""

    @wraps(plot)
    def checked(result: Any, *arguments: Any, **options: Any) -> Any:
        if not isinstance(result, Answer):
            raise InputError(f"{plot.__name__} shows a fit, so it takes the result of invscat.characterize(data)")
        return plot(result, *arguments, **options)

    return cast(Plot, checked)
