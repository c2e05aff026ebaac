"""Fewer frequencies for complex and amplitude-only sweeps."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from forward.constants import RealArray
from invscat.measurement import Measurement
from invscat.prepare.averaging import OVERSAMPLING, bin_average, thin_out
from invscat.prepare.delay_transform import FEWEST_POINTS, DelaySums
from invscat.prepare.delays import DelayPower, delay_profile, running_mean
from invscat.prepare.stacks import Stack, annotated, on_new_axis
from invscat.text.units import engineering

_RAMP = 0.3
_FINEST_ECHO = 1e-7  # Power below the peak that a fit of noise-free data could still feel.


@dataclass(frozen=True)
class Budget:
    """Points a sweep: those `wanted` if it costs nothing, and the `most` even if it costs signal-to-noise ratio.

    `may_alias` allows steps too coarse for the echo's extent, where many angles make up for them.
    """

    wanted: int
    most: int
    may_alias: bool


def shorten_complex(measurement: Measurement, stack: Stack, budget: Budget) -> Measurement:
    """Average complex sweeps about their echo's delay."""
    values, noise = measurement.values[stack.rows], stack.noise(measurement)
    if len(stack.axis) < FEWEST_POINTS:
        return _decimate(measurement, stack, budget.most)
    profile = delay_profile(DelaySums(stack.axis), values, variance=np.mean(noise**2, axis=0), ramp=_RAMP)
    notes: tuple[str, ...] = ()
    if profile.found.any():
        start, stop = _echo_window(profile)
    else:
        start, stop = _fullest_window(profile, budget.wanted / OVERSAMPLING / profile.transform.bandwidth)
        notes = ("No echo stood out from the noise, so the delays with the most power were kept.",)
    delay = (start + stop) / 2
    frequency, matrix = _averaging(stack.axis, noise, (stop - start) / 2, budget)
    values = (values * np.exp(2j * np.pi * stack.axis * delay)) @ matrix.T * np.exp(-2j * np.pi * frequency * delay)
    result = on_new_axis(measurement, stack, frequency, values, np.sqrt(noise**2 @ matrix.power(2).T))
    if len(frequency) < len(stack.axis) and stop - start < profile.transform.period:
        notes += (f"Averaging kept the delays from {engineering(start, 's')} to {engineering(stop, 's')}.",)
    return annotated(result, *notes)


def shorten_amplitude(measurement: Measurement, stack: Stack, budget: Budget) -> Measurement:
    """Average the power of amplitude-only sweeps, and leave under each sample the floor that its scatter implies.

    A mean of n powers keeps the whole noise floor but scatters less, which no Rician variable does. So the floor is
    replaced by that of the Rician variable with the same echo and variance. That floor is higher in the nulls.
    """
    power, noise = measurement.values[stack.rows] ** 2, stack.noise(measurement)
    if len(stack.axis) < FEWEST_POINTS:
        return _decimate(measurement, stack, budget.most)
    level = _noise_power(power / noise**2)
    # The floor cannot be told from a steady echo well enough to subtract it when it is most of the power.
    if np.mean(power / noise**2) < 2 * level:
        return _decimate(measurement, stack, budget.most)
    profile = delay_profile(DelaySums(stack.axis), power, variance=power.mean(axis=0), ramp=_RAMP, start=0)
    half = profile.transform.size // 2
    found = _strong(profile)[:half]
    reach = 1.5 * profile.delay[:half][found].max(initial=8 / profile.transform.bandwidth)
    frequency, matrix = _averaging(stack.axis, noise, reach, budget)
    gain = matrix.power(2).sum(axis=1)
    if np.median(gain) > 0.7:
        stride = len(stack.axis) // len(frequency)
        return _decimate(measurement, stack, len(stack.axis) // stride)
    floor = level * np.maximum(noise**2 @ matrix.T, noise.min() ** 2)
    echo = power @ matrix.T - floor
    # Noise judged from a sample's own value would favour the samples that happen to be high.
    smooth = np.maximum(echo if budget.may_alias else running_mean(echo, 3), 0)
    variance = gain * floor * (2 * smooth + floor)
    new_floor = variance / (np.sqrt(smooth**2 + variance) + smooth)
    result = on_new_axis(measurement, stack, frequency, np.sqrt(np.abs(echo + new_floor)), np.sqrt(new_floor / level))
    return annotated(result, "Power was averaged, and the noise floor lowered to match the smaller scatter.")


def _noise_power(power: RealArray) -> float:
    """σ² of the complex noise under sweeps of |echo + noise|², whose variance is 2σ²·mean − σ⁴."""
    variance = np.diff(power, 6) ** 2 / math.comb(12, 6)
    mean = running_mean(power, 7)[:, 3:-3]
    tiny = 1e-14 * power.max() + 1e-100
    smooth = running_mean(power, 101)[:, 3:-3] + tiny
    level = 0.0
    for _ in range(3):
        # Where there is only noise the variance hardly changes with σ², so those samples get little weight.
        weight = np.maximum(1 - level / smooth, 1e-6) ** 2 / smooth
        average, scatter = (float(np.average(each, weights=weight)) for each in (mean, variance))
        level = max(average - math.sqrt(max(average**2 - scatter, 0)), tiny)
    return level


def _averaging(frequency: RealArray, noise: RealArray, reach: float, budget: Budget) -> tuple[RealArray, Any]:
    centre, matrix = bin_average(frequency, np.mean(noise**-2.0, axis=0), reach, budget.wanted)
    stride = -(-len(centre) // budget.most)
    if not budget.may_alias:
        stride = min(stride, int(1 / (2 * reach * np.median(np.diff(centre)))))
    if stride > 1:
        centre, thinning = thin_out(centre, reach, stride)
        matrix = thinning @ matrix
    return centre, sparse.csr_array(matrix)


def _decimate(measurement: Measurement, stack: Stack, most: int) -> Measurement:
    stride = -(-len(stack.axis) // most)
    kept = slice((len(stack.axis) - 1) % stride // 2, None, stride)
    values = measurement.values[stack.rows[:, kept]]
    return on_new_axis(measurement, stack, stack.axis[kept], values, stack.noise(measurement)[:, kept])


def _strong(profile: DelayPower) -> NDArray[np.bool_]:
    return profile.found & (profile.power > _FINEST_ECHO * profile.power.max())


def _echo_window(profile: DelayPower) -> tuple[float, float]:
    """The delays found, with room before them and more after, where ringing goes on under the noise."""
    extent = replace(profile, found=_strong(profile)).extent()
    assert extent is not None
    start, stop = extent
    cell = 1 / profile.transform.bandwidth
    return start - 0.1 * (stop - start) - 4 * cell, stop + 0.4 * (stop - start) + 12 * cell


def _fullest_window(profile: DelayPower, width: float) -> tuple[float, float]:
    centre = profile.delay[running_mean(profile.power, round(width / profile.transform.step / 2)).argmax()]
    return centre - 0.49 * width, centre + 0.49 * width
