"""What lies between the target and the file: range, turntable offset, the pulse's edge, and the antennas' response."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from invscat.estimate.channels import Channel
from invscat.estimate.priors import LogUniform, Normal, Parameter, Uniform
from invscat.estimate.problem import Point, Values, batch_size

_MOST_FREE_GAINS = 32


@dataclass(frozen=True)
class Response:
    """The gain as a Legendre series in frequency, whose coefficients are integrated out.

    Attributes:
        spreads: Each coefficient's prior standard deviation, relative to the data's level.
        free: Whether a few frequencies each get a gain of their own instead.
        calibrated: Whether channels marked as calibrated are held to a gain of one.
    """

    label: str
    spreads: tuple[float, ...]
    probability: float
    free: bool = False
    calibrated: bool = False


FLAT = Response("flat gain", (1.0,), 0.7, calibrated=True)
MISCALIBRATED = Response("flat gain, calibration off", (1.0,), 0.03)
GENTLE = Response("gently sloping gain", (1.0, 0.08, 0.04, 0.02), 0.15)
SMOOTH = Response("smooth unknown gain", (1.0, 0.7, 0.4, 0.25, 0.15, 0.1, 0.06, 0.04), 0.15)
SILENT = Response("", (), 1.0)
UNKNOWN_RESPONSES = tuple(
    Response(f"response of {terms} terms", tuple(0.7 / np.sqrt(1 + np.arange(terms))), 1 / 3, free=True)
    for terms in (6, 14, 28)
)


def unknown_responses(channels: Sequence[Channel]) -> tuple[Response, ...]:
    """The rival ways to describe an element of which nothing is known, simplest first."""
    if all(_has_free_gains(channel) for channel in channels):
        return (Response("free gain at each frequency", (1.0,), 1.0, free=True),)
    return UNKNOWN_RESPONSES


def _has_free_gains(channel: Channel) -> bool:
    return channel.views > 1 and len(channel.grid.frequency_hz) <= _MOST_FREE_GAINS


@lru_cache(maxsize=64)
def gain_basis(response: Response, channel: Channel) -> NDArray:
    """The response's functions (rows) at the channel's points, each scaled by its prior spread."""
    frequencies, spreads = len(channel.grid.frequency_hz), np.array(response.spreads)
    if not len(spreads):
        return np.zeros((0, len(channel.frequency_hz)))
    if response.free and _has_free_gains(channel):
        return np.eye(frequencies)[:, channel.grid.column]
    spreads = spreads[: max(1, frequencies // 2)]
    position = np.interp(channel.frequency_hz, channel.grid.frequency_hz[[0, -1]], (-1, 1))
    basis = (legendre.legvander(position, len(spreads) - 1) * np.sqrt(2 * np.arange(len(spreads)) + 1) * spreads).T
    # A real trace has real coefficients, so a response that shifts phase needs quadrature functions too.
    return np.vstack([basis, 1j * basis]) if channel.kind == "transient" and len(basis) > 1 else basis


def has_range(channel: Channel) -> bool:
    """Whether the range changes what the channel records by more than a constant phase."""
    return channel.kind != "amplitude" and channel.is_wideband


def has_centre(channel: Channel) -> bool:
    """Whether the channel sees where on the turntable the target stands."""
    return channel.kind == "complex" and channel.views > 1


def unambiguous_range(channel: Channel) -> float:
    """Metres after which the samples repeat."""
    return float(SPEED_OF_LIGHT / (2 * np.median(np.diff(channel.grid.frequency_hz))))


def instrument_parameters(channel: Channel, start: Point) -> dict[str, Parameter]:
    """The channel's unknowns. A range is periodic, so its prior is one period about the `start`."""
    priors: dict[str, Uniform | Normal | LogUniform] = {}
    if has_range(channel):
        centre, half = start.get("range_m" + channel.suffix, 0.0), unambiguous_range(channel) / 2
        priors["range_m"] = Uniform(centre - half, centre + half)
    if has_centre(channel):
        priors["centre_x_m"] = priors["centre_y_m"] = Normal(0, 10 * SPEED_OF_LIGHT / channel.band_hz[1])
    if channel.kind == "transient":
        radian = 1 / (2 * np.pi * channel.band_hz[1])
        priors["edge_s"] = LogUniform(0.05 * radian, 8 * radian)
    return {name + channel.suffix: Parameter(prior) for name, prior in priors.items()}


def turntable_slopes(channel: Channel) -> RealArray:
    """Phase (rad) at each point for a metre of offset along x and along y, as two rows."""
    angle, bistatic = np.radians(channel.angle_deg), channel.coordinate("bistatic_deg")
    two_way = 4 * np.pi * channel.frequency_hz / SPEED_OF_LIGHT
    if bistatic is not None:
        two_way = two_way * np.cos(np.radians(bistatic) / 2)
    return two_way * np.array([np.cos(angle), np.sin(angle)])


def illumination(channel: Channel, edge_s: RealArray, excitation: str) -> ComplexArray:
    """Spectrum (edge, point) of a step or pulse, smoothed by a Gaussian of standard deviation `edge_s`."""
    omega = 2 * np.pi * channel.frequency_hz
    spectrum = np.exp(-0.5 * (edge_s[:, None] * omega) ** 2) + 0j
    return spectrum / (1j * omega) if excitation == "step" else spectrum


def transfer(channel: Channel, values: Values, excitation: str) -> ComplexArray:
    """The factor (batch, point) by which the instrument multiplies the target's field, apart from the gain."""
    if not (has_range(channel) or has_centre(channel)):
        return np.ones((batch_size(values), 1), dtype=complex)
    phase = np.zeros((1, 1))
    if has_range(channel):
        delay = 2 * values["range_m" + channel.suffix] / SPEED_OF_LIGHT
        if channel.kind == "transient":
            delay = delay - channel.measurement.axis[0]
        phase = -2 * np.pi * delay[:, None] * channel.frequency_hz
    if has_centre(channel):
        offset = np.column_stack([values[name + channel.suffix] for name in ("centre_x_m", "centre_y_m")])
        phase = phase + offset @ turntable_slopes(channel)
    factor = np.exp(1j * phase)
    if channel.kind == "transient":
        factor *= illumination(channel, values["edge_s" + channel.suffix], excitation)
    return factor
