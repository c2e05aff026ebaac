"""Finding the range and turntable offset at which a model lines up with the data."""

import numpy as np
from scipy import fft

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from invscat.estimate.channels import Channel
from invscat.estimate.instrument import has_centre, has_range, illumination, turntable_slopes, unambiguous_range
from invscat.estimate.problem import Problem, Values
from invscat.estimate.spectra import peak_position

_FARTHEST_OFFSET_WAVELENGTHS = 12
_MOST_IMAGED_SAMPLES = 900


def align(problem: Problem, channel: Channel, field: ComplexArray, values: Values) -> dict[str, RealArray]:
    """The channel's range and offset for each `field` (batch, point). The whole batch gets one offset."""
    found: dict[str, RealArray] = {}
    product = field.conj() * (channel.spectrum if channel.kind == "transient" else channel.data * channel.weight)
    if has_centre(channel):
        offset = _turntable_offset(channel, product[0])
        found = {f"centre_{axis}_m": np.full(len(field), part) for axis, part in zip("xy", offset, strict=True)}
        product = product * np.exp(-1j * offset @ turntable_slopes(channel))
    if channel.kind == "transient":
        product *= illumination(channel, values["edge_s" + channel.suffix], problem.options.excitation).conj()
        correlation = fft.irfft(np.pad(product, ((0, 0), (1, 0))), channel.period)
        # The array's centre may lie a little before the record's start, which the transform sees as its far end.
        lead = len(channel.data) // 2
        sample = (peak_position(correlation**2) + lead) % channel.period - lead
        found["range_m"] = SPEED_OF_LIGHT / 2 * (channel.measurement.axis[0] + sample * channel.time_step_s)
    elif has_range(channel):
        profile = np.abs(channel.delays(channel.grid.arrange(product).sum(axis=1))) ** 2
        period = SPEED_OF_LIGHT / (2 * channel.delays.step_hz)
        distance = peak_position(profile) * period / channel.delays.size
        stated = problem.options.priors.get("range_m")
        expected = 0.45 * unambiguous_range(channel) if stated is None else stated.value(0.0)
        found["range_m"] = distance + period * np.rint((expected - distance) / period)
    return {name + channel.suffix: column for name, column in found.items()}


def _turntable_offset(channel: Channel, product: ComplexArray) -> RealArray:
    """The peak of an image that is coherent over angle but not over frequency, and so needs no range."""
    frequencies = len(channel.grid.frequency_hz)
    used = min(frequencies, max(3, _MOST_IMAGED_SAMPLES * frequencies // len(product)), 24)
    slopes, wavelength = turntable_slopes(channel), SPEED_OF_LIGHT / channel.band_hz[1]
    centre = np.zeros(2)
    for reach, steps in ((_FARTHEST_OFFSET_WAVELENGTHS * wavelength, 145), (wavelength / 5, 17)):
        x, y = centre[:, None] + np.linspace(-reach, reach, steps)
        image = np.zeros((steps, steps))
        for column in np.linspace(0, frequencies - 1, used).round():
            rows = channel.grid.column == column
            along_x, along_y = (
                _phasors(np.outer(axis, slope[rows])) for axis, slope in zip((x, y), slopes, strict=True)
            )
            image += np.abs((along_x * product[rows].astype(np.complex64)) @ along_y.T) ** 2
        # A narrow sector of angles leaves a ridge, on which the point nearest the axis is as good as any.
        image *= 1 - 0.02 * (x[:, None] ** 2 + y**2) / (_FARTHEST_OFFSET_WAVELENGTHS * wavelength) ** 2
        i, j = np.unravel_index(image.argmax(), image.shape)
        centre = np.array([x[i], y[j]])
    return centre


def _phasors(phase: RealArray) -> ComplexArray:
    single = phase.astype(np.float32)
    return np.cos(single) - 1j * np.sin(single)
