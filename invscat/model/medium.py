"""A target in a slower medium echoes as the same target does in free space at a higher frequency."""

from collections.abc import Sequence
from dataclasses import replace

from forward.constants import SPEED_OF_LIGHT
from invscat.errors import InputError
from invscat.measurement import Measurement

# The power of the refractive index that takes a quantity from free space into the medium, by its unit.
_POWERS = {"hz": -1, "ohm": -1, "s": 1, "f": 2}


def refractive_index(measurements: Sequence[Measurement]) -> float:
    """The speed of light over the wave speed that the measurements state."""
    if len(speeds := {measurement.wave_speed_m_per_s for measurement in measurements}) > 1:
        raise InputError("the measurements state different velocities; one target lies in one medium")
    return SPEED_OF_LIGHT / speeds.pop()


def into_medium(name: str, index: float) -> float:
    """The factor that takes a quantity from free space into the medium, by the unit that ends its `name`."""
    return float(index ** _POWERS.get(name.partition("[")[0].rpartition("_")[2], 0))


def in_free_space(measurement: Measurement) -> Measurement:
    """The measurement with its frequencies or times scaled to give the same wavelengths in free space."""
    if measurement.velocity_m_per_s is None:
        return measurement
    return _scaled(measurement, refractive_index([measurement]), None)


def in_medium(measurement: Measurement, index: float) -> Measurement:
    """The inverse of `in_free_space`."""
    return measurement if index == 1 else _scaled(measurement, 1 / index, SPEED_OF_LIGHT / index)


def _scaled(data: Measurement, factor: float, velocity: float | None) -> Measurement:
    return replace(
        data,
        frequency_hz=None if data.frequency_hz is None else data.frequency_hz * factor,
        time_s=None if data.time_s is None else data.time_s / factor,
        gate_s=data.gate_s and (data.gate_s[0] / factor, data.gate_s[1] / factor),
        velocity_m_per_s=velocity,
    )
