"""Move sweeps or traces to another grid where that is safe. Each function raises `UnsafeError` where it is not."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from forward.constants import ComplexArray, RealArray
from invscat.prepare.delay_transform import FEWEST_POINTS, DelaySums
from invscat.prepare.delays import DelayPower, delay_profile
from invscat.prepare.echo_fit import deep_profile, fit_echoes, prior
from invscat.text.units import engineering


class UnsafeError(Exception):
    """Interpolation would give wrong values. The message says why."""


def regrid_sweeps(old: RealArray, values: ComplexArray, new: RealArray, peer: NDArray[Any]) -> ComplexArray:
    """Evaluate the sweeps' fitted echoes at new frequencies.

    `peer` holds sweeps of the same scene at the new frequencies, which may show echoes that alias on the old ones.
    """
    profile = _interpolable(old, values, new, centred=False)
    if len(new) >= FEWEST_POINTS and np.iscomplexobj(peer):
        finer = delay_profile(DelaySums(new), peer)
        beyond = finer.found & (finer.delay > profile.delay[-1])
        if beyond.any():
            delay = engineering(finer.delay[np.where(beyond, finer.power, 0).argmax()], "s")
            raise UnsafeError(f"its steps are too coarse for the echo at {delay}")
    return fit_echoes(profile, values, prior(profile, profile.found), frequency=new)


def regrid_magnitudes(old: RealArray, values: RealArray, new: RealArray) -> RealArray:
    """Magnitudes at new frequencies, through their squares, which are as smooth as the echo is short."""
    profile = _interpolable(old, values**2, new, centred=True)
    return np.sqrt(np.abs(fit_echoes(profile, values**2, prior(profile, profile.found), frequency=new).real))


def _interpolable(old: RealArray, values: NDArray[Any], new: RealArray, *, centred: bool) -> DelayPower:
    if len(old) < FEWEST_POINTS:
        raise UnsafeError(f"its {len(old)} points are too few to judge what lies between them")
    transform = DelaySums(old)
    profile = deep_profile(transform, values, start=-(transform.size // 2) if centred else None)
    if not profile.found.any() or profile.found.mean() > 0.5:
        raise UnsafeError("its echoes, or its noise, fill all the delays that its steps tell apart")
    if profile.found[[0, -1]].any():
        raise UnsafeError("it has an echo at the end of the delays that its steps tell apart")
    gap = np.diff(old)[np.clip(np.searchsorted(old, new) - 1, 0, len(old) - 2)].max()
    if gap * np.ptp(profile.delay[profile.found]) > 1:
        raise UnsafeError(f"it has a gap of {engineering(gap, 'Hz')}, too wide for its echoes")
    return profile


def regrid_table(old: RealArray, values: NDArray[Any], new: RealArray) -> NDArray[Any]:
    """A spline through a computed response, which must change little from row to row once its delay is taken out."""
    from scipy.interpolate import make_interp_spline

    turn = np.angle(values[:, 1:] * values[:, :-1].conj())
    slope = np.median(turn / np.diff(old))
    level = values * np.exp(-1j * slope * old) if slope else values
    if np.abs(turn).max() > 2 or (np.abs(np.diff(level)) > 0.5 * np.abs(level).max()).any():
        raise UnsafeError("it changes too much from one row to the next")
    spline = make_interp_spline(old, level, k=min(3, len(old) - 1), axis=1)(new)
    return spline * np.exp(1j * slope * new) if slope else spline


def regrid_traces(old: RealArray, values: RealArray, new: RealArray) -> RealArray:
    """A spline through traces that are sampled at least twice as fast as they need."""
    from scipy.fft import dct
    from scipy.interpolate import make_interp_spline

    from invscat.prepare.short_transients import coefficients_needed

    if coefficients_needed(dct(values, norm="ortho")) > len(old) / 2:
        raise UnsafeError("its time steps are too coarse for its fastest edges")
    return make_interp_spline(old, values, k=5, axis=1)(new)
