"""What a Sobol study can ask about: numbers read from an array and its noise-free measurement."""

from collections.abc import Callable
from typing import Any

import numpy as np

import forward
from forward.constants import RealArray
from invscat.errors import InputError
from invscat.measurement import Measurement
from invscat.model.spectra import local_maxima

Output = Callable[[Any, Measurement], float]
"""A function that maps the array, as `forward` describes it, and its measurement to a number."""


def _power(measurement: Measurement) -> RealArray:
    if measurement.kind == "transient":
        raise InputError("a transient has no cross section; give frequency_hz instead of time_s")
    return np.abs(measurement.values) ** 2


def _mean_level(array: Any, measurement: Measurement) -> float:
    return float(10 * np.log10(_power(measurement).mean()))


def _peak_level(array: Any, measurement: Measurement) -> float:
    return float(10 * np.log10(_power(measurement).max()))


def _extreme(coordinates: tuple[str, ...], sign: int) -> Output:
    """Where the highest peak (`sign` 1) or deepest dip (-1) lies along a coordinate, between the samples."""

    def position(array: Any, measurement: Measurement) -> float:
        height = sign * _power(measurement)
        axis = next((column for name in coordinates if (column := getattr(measurement, name)) is not None), height[:0])
        if not 3 <= len(np.unique(axis)) == len(measurement):
            raise InputError(f"sweep {' or '.join(coordinates[:2])} over three or more values, and nothing else")
        order = np.argsort(axis)
        axis, height = axis[order], height[order]
        inner = 1 + np.flatnonzero(local_maxima(height)[1:-1])
        if not inner.size:
            raise InputError(f"the sweep holds no {'lobe' if sign > 0 else 'dip'}; widen it, or vary the array less")
        top = inner[height[inner].argmax()]
        curvature, slope, _ = np.polyfit(axis[top - 1 : top + 2] - axis[top], height[top - 1 : top + 2], 2)
        return float(axis[top] - slope / (2 * curvature))

    return position


def _resonance(array: Any, measurement: Measurement) -> float:
    wire = getattr(array, "element", array)
    return forward.resonance(forward.Wire(wire.half_length, wire.radius))


_ANGLES = ("incidence_deg", "theta_deg", "azimuth_deg")
_SHAPES = {
    "lobe_frequency_hz": _extreme(("frequency_hz",), 1),
    "lobe_angle_deg": _extreme(_ANGLES, 1),
    "dip_frequency_hz": _extreme(("frequency_hz",), -1),
    "dip_angle_deg": _extreme(_ANGLES, -1),
}
_ECHOES = {"rcs_dbsm": _mean_level, "peak_rcs_dbsm": _peak_level, **_SHAPES}

OUTPUTS: dict[str, dict[str, Output]] = {
    "linear": {**_ECHOES, "resonance_hz": _resonance},
    "planar": {**_ECHOES, "resonance_hz": _resonance},
    "ring": {"level_db": _mean_level, "peak_level_db": _peak_level, **_SHAPES},
    "bound": _ECHOES,
    "design": _ECHOES,
    "dipoles": _ECHOES,
}
