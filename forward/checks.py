"""Argument checks shared by the models."""

import math
import reprlib
import sys
import warnings
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from forward.constants import RealArray

_FINEST_REFINEMENT = 8


class ModelRangeWarning(UserWarning):
    """A model was used outside the range in which it is accurate."""


def warn_out_of_range(message: str) -> None:
    """Issue a ModelRangeWarning that points at the caller's line, however deep in this package it arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("forward."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ModelRangeWarning, stacklevel=level)


def require_positive(**quantities: float) -> None:
    """Raise ValueError naming the first keyword that is not a finite number above zero."""
    for name, value in quantities.items():
        if not (isinstance(value, Real) and math.isfinite(value) and value > 0):
            raise ValueError(f"{name} must be a finite number above zero, not {value!r}")


def require_not_negative(**quantities: float) -> None:
    """Raise ValueError naming the first keyword that is not a finite number of zero or more."""
    for name, value in quantities.items():
        if not (isinstance(value, Real) and 0 <= value < math.inf):
            raise ValueError(f"{name} must be a finite number, zero or more, not {value!r}")


def require_count(**counts: int) -> None:
    """Raise ValueError naming the first keyword that is not a whole number of at least one."""
    for name, value in counts.items():
        if not isinstance(value, Integral) or isinstance(value, bool) or value < 1:
            raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}")


def require_refinement(refinement: float | None) -> None:
    """Raise ValueError unless `refinement` is None or a number from 1 to 8."""
    if refinement is not None and not (isinstance(refinement, Real) and 1 <= refinement <= _FINEST_REFINEMENT):
        raise ValueError(f"refinement is a number from 1 to {_FINEST_REFINEMENT}, not {refinement!r}")


def finite_array(name: str, values: ArrayLike) -> RealArray:
    """`values` as floats, all finite."""
    if type(values) is float and math.isfinite(values):
        return np.array(values)
    try:
        array = np.asarray(values)
        # NumPy would drop an imaginary part with no more than a warning.
        array = array.astype(float, casting="same_kind" if array.dtype.kind == "c" else "unsafe", copy=False)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be real numbers, not {reprlib.repr(values)}") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array


def frequency_array(frequency_hz: ArrayLike) -> RealArray:
    """Frequencies in Hz as floats, all finite and above zero."""
    frequency = finite_array("frequency_hz", frequency_hz)
    if (frequency <= 0).any():
        raise ValueError(f"frequency_hz must be above zero, but holds {frequency.min():g}")
    return frequency


def broadcast(**arrays: ArrayLike) -> tuple[RealArray, ...]:
    """Finite float arrays of one common shape, by NumPy's rules."""
    return tuple(np.broadcast_arrays(*_compatible(arrays)[1]))


def samples(**arrays: ArrayLike) -> tuple[tuple[int, ...], list[RealArray]]:
    """The arrays' broadcast shape, and each array flattened. A scalar stays one number, unless the shape is empty."""
    shape, checked = _compatible(arrays)
    return shape, [
        (array if array.shape == shape or (array.size == 1 and all(shape)) else np.broadcast_to(array, shape)).ravel()
        for array in checked
    ]


def _compatible(arrays: dict[str, ArrayLike]) -> tuple[tuple[int, ...], list[RealArray]]:
    checked = {name: finite_array(name, values) for name, values in arrays.items()}
    try:
        return np.broadcast(*checked.values()).shape, list(checked.values())
    except ValueError:
        shapes = " and ".join(f"{name} {array.shape}" for name, array in checked.items() if array.ndim)
        raise ValueError(f"{shapes} do not broadcast; for a grid, pass frequency_hz[:, None]") from None
