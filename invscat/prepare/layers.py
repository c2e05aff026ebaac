"""Layers in a scan, such as a back wall, whose echoes change too much along it to go with the mean trace."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from forward.constants import IndexArray, RealArray
from invscat.prepare.traces import Traces

STEADY_SHARE = 0.8
"""The fraction of the power at its delay that the mean trace must hold for a layer.

A row's own echoes leave a mean too, but they change along the scan.
"""

SLIGHT_REMNANT = 0.01
"""What is left of a layer does no harm below this fraction of the strongest echo's power."""

# The weakest echo that counts, as a fraction of a layer's remaining power. Weaker ones could be the multiples of a
# dense row, which is level too.
_WEAKEST_ECHO = 3e-4
# The least ratio of an echo's mean power to that of the quiet delays around it.
_PROMINENCE = 2.0
# The drifts of a layer's delay from end to end of the scan that are tried, in periods of the mean frequency.
_DRIFTS = np.arange(-24, 25) / 4
# The least ratio of the mean's power along a tilted layer to its strongest trace's. A row has gaps, and so far less.
_UNBROKEN_SHARE = 0.6
_MOST_STACKED = 256


def layer_fade(traces: Traces, steady: RealArray, varying: RealArray) -> RealArray:
    """A factor at each of the traces' delays that fades the layers out; all ones unless other echoes stand clear.

    `steady` is the mean trace's power by delay, and `varying` the power (trace, delay) left after subtracting it.
    """
    from scipy.signal import find_peaks

    mean, remnant = varying.mean(axis=0), np.zeros(len(steady))
    is_level = steady > STEADY_SHARE * (steady + mean)
    for run in _runs(steady > mean):
        if is_level[peak := run[steady[run].argmax()]]:
            # Only what has the layer's own shape, so that a target beside it is spared.
            remnant[run] = steady[run] * mean[peak] / steady[peak]
    for peak, run in _unbroken_echoes(traces):
        remnant[run] = remnant[run] if is_level[peak] else mean[run]
    peaks = find_peaks(np.log(mean + 1e-9 * mean.max()), prominence=np.log(_PROMINENCE))[0]
    echoes = peaks[remnant[peaks] == 0]
    if not echoes.size or varying[:, echoes].max() < _WEAKEST_ECHO * varying.max():
        return np.ones(len(steady))
    slight = SLIGHT_REMNANT * mean[echoes].max()
    for run in _runs(remnant > 0):
        remnant[run] *= remnant[run].max() > slight
    return np.asarray(1 / (1 + 2 * remnant / slight))


def _unbroken_echoes(traces: Traces) -> Iterator[tuple[int, IndexArray]]:
    """Yield each echo that runs straight through every trace: its delay at the middle, and all its delays."""
    from scipy.ndimage import maximum_filter1d

    count, places = len(traces.axis), traces.measurement.position_m
    assert places is not None
    some = slice(None, None, 1 + len(traces.rows) // _MOST_STACKED)
    spectra, frequency, places = traces.values[some], traces.axis, places[traces.rows[some]]
    if not traces.is_periodic:
        spectra, frequency = fft.rfft(spectra), fft.rfftfreq(count, traces.step)
    power, along = np.mean(np.abs(spectra) ** 2, axis=0), places - places.mean()
    band, drifts = power > 1e-4 * power.max(), _DRIFTS / np.average(frequency, weights=power)
    turns = 2j * np.pi * np.outer(along / (np.ptp(along) or 1), frequency[band])
    means = np.zeros((len(drifts), len(frequency)), dtype=complex)
    means[:, band] = [np.mean(spectra[:, band] * np.exp(turns * drift), axis=0) for drift in drifts]
    stacked = np.abs(traces.analytic(means if traces.is_periodic else fft.irfft(means, count))) ** 2
    strongest = np.max(np.abs(traces.analytic(traces.values)) ** 2, axis=0)
    widths = 3 + (np.abs(drifts) / (traces.delays[1] - traces.delays[0])).astype(int)
    along_lines = np.array([maximum_filter1d(strongest, width) for width in widths])
    unbroken = stacked * (stacked > np.maximum(_UNBROKEN_SHARE * along_lines, SLIGHT_REMNANT * strongest.max()))
    for core in _runs(unbroken.any(axis=0)):
        peak = int(core[unbroken[:, core].max(axis=0).argmax()])
        line = int(unbroken[:, peak].argmax())
        is_swept = maximum_filter1d(stacked[line], widths[line]) > _UNBROKEN_SHARE / 4 * strongest
        yield from ((peak, run) for run in _runs(is_swept) if run[0] <= peak <= run[-1])


def _runs(is_in: NDArray[np.bool_]) -> list[IndexArray]:
    """The indices of each unbroken stretch that is true."""
    return [run for run in np.split(np.arange(len(is_in)), np.flatnonzero(np.diff(is_in)) + 1) if is_in[run[0]]]
