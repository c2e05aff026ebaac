"""Count and delay from the train of echoes in a transient."""

from dataclasses import dataclass

import numpy as np

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.estimate.interval import Estimate, unknown
from invscat.estimate.recipes.comb import Comb, read_comb
from invscat.estimate.recipes.curves import MAX_SAMPLES, MIN_SAMPLES, Series, noise_level
from invscat.estimate.recipes.spacing import spacing_from_period
from invscat.estimate.recipes.traces import SETTINGS, require_constant, scaled, setting
from invscat.measurement import Measurement

_PADDING = 8
_LONGEST = 16 * MAX_SAMPLES


@dataclass(frozen=True)
class EchoReading:
    """The count, the delay from one echo to the next and the spacing, with the time of each echo's first peak."""

    count: Estimate
    delay_s: Estimate
    spacing_m: Estimate
    echoes_s: tuple[float, ...]


def read_echo_train(transient: Measurement) -> EchoReading:
    """Count the equal, evenly delayed echoes in one transient (eq. 11 of the second report).

    Sledge counts peaks, which fails as soon as the elements ring. The same train leaves N − 1 minima between the
    lobes of its spectrum, however the echoes overlap, so they are counted there. Start, edge and offset do not matter.
    """
    if transient.time_s is None:
        raise InputError(f"{transient.name}: this is not a transient; use read_sweep")
    require_constant(transient, "incidence_deg", "azimuth_deg", *SETTINGS)
    time, field, noise = _echo_window(transient.time_s, transient.values)
    if len(time) < MIN_SAMPLES:
        comb = Comb.unreadable("no train of echoes stands out of the noise; average longer or sample faster")
    elif _is_cut_off(field, noise):
        comb = Comb.unreadable("the record starts or ends inside the echoes; record for longer")
    else:
        remedy = "use a faster edge, average longer or turn the array farther from broadside"
        comb = read_comb(_spectrum(time, field, noise), remedy, smooth=False)
    delay = scaled(comb.period, 1.0, -1)
    spacing = unknown("the delay gives only d·sin φ; give incidence_deg or add a second view")
    if transient.incidence_deg is not None:
        incidence, bistatic = setting(transient, "incidence_deg"), setting(transient, "bistatic_deg")
        spacing = spacing_from_period(comb.period, incidence, bistatic_deg=bistatic)
    if comb.count.value is None or delay.value is None:
        return EchoReading(comb.count, delay, spacing, ())
    echoes = _first_peak(time, field) + delay.value * np.arange(comb.count.value)
    return EchoReading(comb.count, delay, spacing, tuple(echoes.tolist()))


def _echo_window(time: RealArray, field: RealArray) -> tuple[RealArray, RealArray, float]:
    """The part of the record around the echoes, evenly sampled and without its offset, and its noise."""
    order = np.argsort(time, kind="stable")
    time, field = time[order], field[order] - np.median(field)
    noise = noise_level(field)
    loud = np.flatnonzero(np.abs(field) > max(5 * noise, 1e-3 * np.abs(field).max()))
    if len(loud) < 3 or time[loud[0]] == time[loud[-1]]:
        return time[:0], field[:0], noise
    margin = (loud[-1] - loud[0]) // 3
    window = slice(max(0, loud[0] - margin), loud[-1] + margin + 1)
    even = np.linspace(time[window][0], time[window][-1], len(time[window]))
    field = np.interp(even, time[window], field[window])
    block = len(even) // _LONGEST + 1
    even, field = (column[: len(column) // block * block].reshape(-1, block).mean(axis=1) for column in (even, field))
    return even, field, noise / np.sqrt(block)


def _is_cut_off(field: RealArray, noise: float) -> bool:
    """Whether echoes may lie outside the record, so that only part of the row would be counted."""
    ends = np.abs(np.r_[field[: len(field) // 50 + 1], field[-len(field) // 10 :]])
    return bool(ends.max() > 0.2 * np.abs(field).max() + 3 * noise)


def _spectrum(time: RealArray, field: RealArray, noise: float) -> Series:
    size = _PADDING << int(np.ceil(np.log2(len(field))))
    level = np.abs(np.fft.rfft(field, size))
    frequency = np.fft.rfftfreq(size, time[1] - time[0])
    # The floor keeps the ripple that a cut-off tail leaves from passing for minima.
    floor = max(noise * np.sqrt(len(field) / 2), 1e-3 * level.max())
    top = np.flatnonzero(level >= min(6 * floor, level.max()))[-1]
    band = slice(1, int(1.1 * top) + 2)
    return Series.from_samples(frequency[band], level[band], floor)


def _first_peak(time: RealArray, field: RealArray) -> float:
    """The time of the first large peak, of either sign."""
    start = int(np.argmax(np.abs(field) > 0.4 * np.abs(field).max()))
    swing = field[start:] * np.sign(field[start])
    length = int(np.argmax(swing < 0)) or len(swing)
    return float(time[start + swing[:length].argmax()])
