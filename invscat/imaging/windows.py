"""Tapers and density weights for samples that need not be evenly spaced."""

import numpy as np

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.prepare.toml_tables import suggestion

# Each is a sum of cosines, which holds at any place in the span. Taylor's has four terms and sidelobes at −30 dB.
WINDOWS = {
    "taylor": (1.0, 0.585312, -0.031568, 0.004362),
    "hamming": (0.54, 0.46),
    "hann": (0.5, 0.5),
    "blackman": (0.42, 0.5, 0.08),
    "none": (1.0,),
}
DEFAULT_WINDOW = "taylor"

# In usual steps. Beyond it a hole stays a hole, since the samples at its edges cannot stand for it.
_WIDEST_CELL = 4


def taper(window: str, place: RealArray) -> RealArray:
    """The window at each `place`, from −1 to 1 across its span."""
    if window not in WINDOWS:
        raise InputError(f"there is no window {window!r}; {suggestion(str(window), WINDOWS)}")
    return np.asarray(np.polynomial.chebyshev.chebval(np.cos(np.pi * place), WINDOWS[window]), dtype=float)


def cell_widths(axis: RealArray) -> RealArray:
    """How much of a strictly rising axis each point stands for."""
    if len(axis) == 1:
        return np.ones(1)
    steps = np.diff(axis)
    steps = np.minimum(steps, _WIDEST_CELL * np.quantile(steps, 0.75, method="lower"))
    return (np.r_[steps[0], steps] + np.r_[steps, steps[-1]]) / 2


def axis_weights(axis: RealArray, window: str) -> RealArray:
    """Density weight times window, for each point of a strictly rising axis."""
    widths = cell_widths(axis)
    low, high = axis[0] - widths[0] / 2, axis[-1] + widths[-1] / 2
    return widths * taper(window, (2 * axis - low - high) / (high - low))


def angle_weights(angle_deg: RealArray, window: str) -> RealArray:
    """The same for angles in any order, which may repeat or pass 360°. A full circle has no ends to taper."""
    distinct, which, repeats = np.unique(angle_deg.round(9) % 360, return_inverse=True, return_counts=True)
    gaps = np.diff(distinct, prepend=distinct[-1] - 360)
    first = int(gaps.argmax())
    is_circle = len(distinct) > 8 and gaps[first] <= max(_WIDEST_CELL * np.quantile(gaps, 0.75), 20)
    unrolled = (np.roll(distinct, -first) - distinct[first]) % 360
    return (np.roll(axis_weights(unrolled, "none" if is_circle else window), first) / repeats)[which]


def direction_weights(sines: RealArray, window: str) -> RealArray:
    """The same for directions (view, 2) about a normal, given as their parts in the plane."""
    from scipy.spatial import KDTree

    distinct, which, repeats = np.unique(sines.round(9) + 0.0, axis=0, return_inverse=True, return_counts=True)
    area = KDTree(distinct).query(distinct, [min(7, len(distinct))])[0][:, 0] ** 2
    radius = np.linalg.norm(distinct - (distinct.min(axis=0) + distinct.max(axis=0)) / 2, axis=1)
    weights = np.minimum(area, _WIDEST_CELL * np.median(area)) * taper(window, radius / (1.02 * radius.max()))
    return (weights / repeats)[which.ravel()]
