"""Wild samples: spikes of interference, and runs that drop to zero.

An echo is band-limited, so it changes gradually from one sample to the next. A run of samples is wild if it starts or
ends with a jump that no such signal makes.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from forward.constants import IndexArray, RealArray
from invscat.measurement import COORDINATES, Measurement
from invscat.prepare.stacks import annotated
from invscat.text.units import engineering

Mask = NDArray[np.bool_]

# The least jump that is wild. A lobe is at most 4.6 times its first sidelobe, however coarsely it is sampled.
_JUMP = 6.0
# Samples on each side that a run is compared with: enough to step over a null.
_NEIGHBOURS = 3
# The running median over this many samples ignores a spike of up to half as many.
_WINDOW = 21
_ABOVE_MEDIAN = 4.0
# One or two samples near zero may be a null.
_SHORTEST_DROP = 3
# A drop-out falls to zero or to the noise: these fractions of the record's rms.
_FLOORS = (1e-6, 0.1)
# An error in a few samples does no harm below this fraction of the record's rms.
_HARMLESS = 0.3
# If more than this fraction of a record seems wild, the test does not suit it, and no sample is marked.
_MOST_WILD = 0.4
_MOST_NAMED = 8


def find_wild(measurement: Measurement) -> Mask:
    """Which samples are wild, judged by their neighbours alone."""
    order, line = _lines(measurement)
    values, is_transient = measurement.values[order], measurement.kind == "transient"
    size = np.abs(values - np.median(values) * is_transient)
    usual = size[size <= _ABOVE_MEDIAN * _running_median(size)]
    found = _spikes(size, line, _rms(usual) if len(usual) else 0.0, is_transient)
    found |= _drops(np.where(found, _running_median(np.abs(values)), np.abs(values)), line, is_transient)
    return _in_given_order(found, order) & (found.mean() <= _MOST_WILD)


def find_wild_beside(measurement: Measurement, fitted: NDArray, suspects: Mask) -> Mask:
    """Which samples are wild, given a model's `fitted` values: the residual's spikes, and the `suspects` it misses."""
    order, line = _lines(measurement)
    values, fitted, suspects = measurement.values[order], fitted[order], suspects[order]
    is_transient = measurement.kind == "transient"
    error, offset = np.abs(values - fitted), np.median(fitted) * is_transient
    usual = np.median(error[~suspects])
    found = _spikes(np.where(suspects, usual, error), line, _HARMLESS * _rms(np.abs(fitted - offset)), is_transient)
    for run in _runs(suspects, line):
        larger = max(_rms(np.abs(one[run] - offset)) for one in (values, fitted))
        found[run] |= _rms(error[run]) > max(_HARMLESS * larger, 2 * usual)
    return _in_given_order(found, order) & (found.mean() <= _MOST_WILD)


def interpolated(measurement: Measurement, wild: Mask) -> NDArray:
    """The values, with each wild one on a straight line between its neighbours."""
    if not wild.any():
        return measurement.values
    order, _ = _lines(measurement)
    values, good, index = measurement.values[order], ~wild[order], np.arange(len(order))
    carrier = np.ones(len(order))
    if measurement.kind == "complex":
        # The range turns the phase quickly, and is taken out first.
        carrier = np.exp(1j * index * np.angle(np.vdot(values[:-1] * good[:-1], values[1:] * good[1:])))
    between = np.interp(index, index[good], (values / carrier)[good]) * carrier
    return _in_given_order(np.where(good, values, between), order)


def without_spikes(measurement: Measurement) -> Measurement:
    """The measurement with its spikes interpolated, and a warning. Averaging or a transform would spread them."""
    wild = find_wild(measurement)
    filled = interpolated(measurement, wild)
    if measurement.kind != "transient" or measurement.position_m is not None:
        # A run of zeros can be too long to interpolate. It stays one when the sweep is shortened, and is found then.
        # A scan's traces are quiet between their echoes.
        wild &= np.abs(measurement.values) > np.abs(filled)
    if not wild.any():
        return measurement
    warning = f"before the record was shortened, these wild samples were interpolated: {named(measurement, wild)}"
    return annotated(replace(measurement, values=np.where(wild, filled, measurement.values)), warnings=(warning,))


def named(measurement: Measurement, wild: Mask) -> str:
    """Where the wild samples lie, in words."""
    order, line = _lines(measurement)
    varying, runs = _varying(measurement), list(_runs(wild[order], line))
    places = [
        " at ".join(_span(name, column[order[run]]) for name, column in varying.items()) for run in runs[:_MOST_NAMED]
    ]
    return ", ".join(places) + f" and {len(runs) - len(places)} more places" * (len(runs) > len(places))


def _span(name: str, run: RealArray) -> str:
    unit = {"hz": "Hz", "s": "s", "m": "m"}.get(name.rpartition("_")[2])
    return " to ".join(dict.fromkeys(engineering(end, unit, 5) if unit else f"{end:g}°" for end in run[[0, -1]]))


def _varying(measurement: Measurement) -> dict[str, RealArray]:
    """The coordinates that vary, by name. The one along which neighbours are compared comes first."""
    columns = {name: column for name in COORDINATES if (column := getattr(measurement, name)) is not None}
    counts = {name: len(np.unique(column)) for name, column in columns.items()}
    axis = "frequency_hz" if measurement.time_s is None else "time_s"
    # A flash at one angle spans every frequency, and interference does not, so sweeps are preferred.
    first = axis if counts[axis] >= _WINDOW else max(counts, key=counts.__getitem__)
    return {first: columns[first]} | {name: column for name, column in columns.items() if counts[name] > 1}


def _lines(measurement: Measurement) -> tuple[IndexArray, IndexArray]:
    """The order that puts neighbours together, and the number of each sample's sweep or cut in that order."""
    along, *others = _varying(measurement).values()
    order = np.lexsort([along, *others])
    starts = np.any([np.diff(column[order]) != 0 for column in others] or [np.zeros(len(order) - 1)], axis=0)
    return order, np.r_[0, np.cumsum(starts)]


def _spikes(size: RealArray, line: IndexArray, least: float, is_transient: bool) -> Mask:
    """Bursts that jump far above their neighbours, and above `least`."""
    median = np.maximum(_running_median(size), _smallest_step(size) * is_transient)
    is_high, found = size > _ABOVE_MEDIAN * median, np.zeros(len(size), dtype=bool)
    calm = np.where(is_high, median, np.maximum(size, median))
    # A pulse's cycles are one burst, although it passes through zero between them.
    for run in _runs(is_high | np.r_[is_high[1:], False] | np.r_[False, is_high[:-1]], line):
        if len(high := size[run][is_high[run]]):
            around = calm[max(run.start + 1 - _NEIGHBOURS, 0) : run.stop - 1 + _NEIGHBOURS].max()
            # An echo in time is itself a burst, but one that rises to its peak over several samples.
            is_abrupt = max(high[0], high[-1]) >= (0.7 * high.max() if is_transient else 0.5 * np.median(high))
            found[run] = is_high[run] & (is_abrupt and np.median(high) > max(_JUMP * around, least))
    return found


def _drops(size: RealArray, line: IndexArray, is_transient: bool) -> Mask:
    """Runs that jump far below their neighbours. Only a transient may be quiet at its ends."""
    rms, found = _rms(size), np.zeros(len(size), dtype=bool)
    least = max(_HARMLESS * rms, 3 * _smallest_step(size) * is_transient)
    for floor in _FLOORS:
        for run in _runs(size <= floor * rms, line, _SHORTEST_DROP):
            around = run.start - 1 - np.arange(_NEIGHBOURS), run.stop + np.arange(_NEIGHBOURS)
            sides = (side[(side >= 0) & (side < len(size))] for side in around)
            beside = [own for side in sides if len(own := size[side[line[side] == line[run.start]]])]
            if len(beside) > is_transient:
                # The next sample shows that the jump is abrupt, and the median that it is not onto a lone spike.
                heights = [min(own[0], np.median(own)) for own in beside]
                found[run] |= min(heights) > _JUMP * size[run].max() and max(heights) > least
            elif not is_transient:
                # A whole sweep may be faint, in a null or cross-polarized, but it is never exactly zero.
                found[run] |= not size[run].any()
    return found


def _runs(mask: Mask, line: IndexArray, shortest: int = 1) -> Iterator[slice]:
    """Stretches of one line on which the mask holds."""
    goes_on = mask[1:] & mask[:-1] & (line[1:] == line[:-1])
    starts, stops = np.flatnonzero(mask & ~np.r_[False, goes_on]), np.flatnonzero(mask & ~np.r_[goes_on, False]) + 1
    is_long = stops - starts >= shortest
    return map(slice, starts[is_long], stops[is_long])


def _running_median(size: RealArray) -> RealArray:
    from scipy.ndimage import median_filter

    return np.asarray(median_filter(size, _WINDOW, mode="mirror"))


def _smallest_step(size: RealArray) -> float:
    """The smallest nonzero size. Coarsely digitised noise jumps between zero and this."""
    return float(size[size > 0].min()) if size.any() else 0.0


def _rms(size: RealArray) -> float:
    largest = size.max(initial=0.0)
    return float(largest and largest * np.sqrt(np.mean((size / largest) ** 2)))


def _in_given_order(ordered: NDArray, order: IndexArray) -> NDArray:
    given = np.empty_like(ordered)
    given[order] = ordered
    return given
