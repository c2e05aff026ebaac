"""Finding the range to the turntable's axis, and where the target stands, from the data alone.

Over a sector, an error in range mostly shifts the image along the middle line of sight; what is left of it blurs. The
range profiles' centroids give a first place, and the search then follows that line to the sharpest image.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from forward.constants import RealArray
from invscat.imaging.aperture import Aperture
from invscat.imaging.focusing import image_of
from invscat.imaging.profiles import echo_span, profile_table, range_cell

_MOST_SAMPLES, _MOST_VIEWS, _MOST_NEAR_VIEWS = 12_000, 400, 90
_MOST_PIXELS_ACROSS, _MOST_NEAR_PIXELS_ACROSS = 256, 96
_FIRST_TRIALS = 13
# Radians of blur at the band's top: the search ends below the first, and is pointless below the second.
_SHARP, _NEVER_BLURRED = 0.1, 1.0
# Keeps the target near the axis where the views cannot tell its offset from the range.
_RIDGE = 1e-4
_AS_SHARP = 0.6
# Views whose mean direction is at least this long make a sector, with a line of sight of its own.
_SECTOR = 0.7


@dataclass(frozen=True)
class Placement:
    """The range to the origin, and a sphere (xyz) that holds the target, in metres.

    `is_focused` is False where the views are too alike to tell the range from the target's offset. `is_folded`
    is True where the echoes fill all the ranges that the frequency step can tell apart.
    """

    range_m: float
    centre: RealArray
    radius: float
    is_focused: bool = True
    is_folded: bool = False


def placement_of(aperture: Aperture, range_m: float | None, distance_m: float | None) -> Placement:
    """Where to image. A given range is kept."""
    axes = 3 if aperture.kind == "grid" else 2
    if aperture.period_m is None:
        start = Placement(range_m or 0.0, np.zeros(3), unaliased_radius(aperture))
    else:
        start = _from_profiles(aperture.with_fewer_views(_MOST_VIEWS), range_m, axes)
    if aperture.kind == "turntable" and (range_m is not None or aperture.period_m is None):
        return start
    few = aperture.with_fewer_views(_MOST_NEAR_VIEWS if distance_m else _MOST_VIEWS).with_fewer_samples(_MOST_SAMPLES)
    along = _unseen_shift(aperture)
    blur = 2 * aperture.band[1] * float(np.ptp(aperture.bisectors @ along))
    if np.mean(aperture.bisectors @ along) < _SECTOR:
        blur = max(blur, 2 * aperture.band[1])
    most = _MOST_NEAR_PIXELS_ACROSS if distance_m else _MOST_PIXELS_ACROSS
    x, y = (_offsets(start.radius, cell, most) for cell in resolution(aperture))
    scale, reach = np.abs(aperture.measurement.values).max(), start.radius + 2 * np.pi / aperture.band[1]

    def sharpness(place: Placement, depth: float) -> float:
        across, up, height = place.centre
        image = image_of(few, across + x, up + y, place.range_m, distance_m, height)
        power = (np.abs(image.values[within_depth(aperture, x, y, depth)]) / scale) ** 2
        # In the near field a shift also magnifies the image, which must not count as sharpening it.
        return float(power @ power / (power.sum() if distance_m and power.any() else 1))

    depth = (aperture.period_m or np.inf) / 2
    if start.is_folded:
        reach = min(reach, depth)
        if range_m is None:
            # One of the target's range aliases is brought to the origin, and only that one is then sharpened.
            ranges = start.range_m + np.linspace(-reach, reach, _FIRST_TRIALS)
            start = max((replace(start, range_m=one) for one in ranges), key=lambda one: sharpness(one, depth / 4))
    if blur * reach < _NEVER_BLURRED:
        return replace(start, is_focused=False)
    # A grid's plane is searched for even at a known range.
    moves = float(range_m is None and aperture.period_m is not None)

    def shifted(shift: float) -> Placement:
        return replace(start, range_m=start.range_m + shift * moves, centre=start.centre + shift * along)

    found = _maxima(lambda shift: sharpness(shifted(shift), depth), reach, _SHARP / blur, 1 + (distance_m is None))
    # A periodic target comes into focus at its Talbot planes too, with an element fewer.
    sharp = [shifted(shift) for value, shift in found if value >= _AS_SHARP * max(found)[0]]
    return min(sharp, key=lambda place: float(np.linalg.norm(place.centre)))


def within_depth(aperture: Aperture, x_m: RealArray, y_m: RealArray, depth_m: float) -> NDArray[np.bool_]:
    """Which offsets (y, x) lie at most so far along a sector's middle line of sight. All, if there is no such line."""
    middle = aperture.bisectors[:, :2].mean(axis=0)
    if aperture.kind == "grid" or (length := np.linalg.norm(middle)) < _SECTOR:
        return np.ones((len(y_m), len(x_m)), dtype=bool)
    return np.abs(np.add.outer(middle[1] * y_m, middle[0] * x_m)) <= depth_m * length


def _unseen_shift(aperture: Aperture) -> RealArray:
    """The shift (xyz) that best makes up for a metre more of range. Round the full circle there is none."""
    if aperture.kind == "grid":
        return np.array([0, 0, 1 / np.mean(aperture.bisectors[:, 2])])
    looks = aperture.bisectors[:, :2]
    return np.r_[np.linalg.lstsq(looks, np.ones(len(looks)), rcond=1e-3)[0], 0.0]


def resolution(aperture: Aperture) -> RealArray:
    """In metres along x and y: the reciprocal of the wave vectors' extent."""
    slopes = 2 * np.vstack([aperture.bisectors[:, :2] * wavenumber for wavenumber in aperture.band])
    return 2 * np.pi / np.maximum(np.ptp(slopes, axis=0), 1e-3 * aperture.band[1])


def unaliased_radius(aperture: Aperture) -> float:
    """How far from its centre a target may reach before the steps between views fold it over, at mid-band."""
    from scipy.spatial import KDTree

    looks = np.unique(aperture.bisectors.round(9), axis=0)
    step = np.median(KDTree(looks).query(looks, [2])[0])
    return float(np.pi / (sum(aperture.band) * step))


def _from_profiles(aperture: Aperture, range_m: float | None, axes: int) -> Placement:
    start, stop = echo_span(aperture)
    assert aperture.period_m is not None
    if range_m is not None:
        alias = aperture.period_m * round((range_m - (start + stop) / 2) / aperture.period_m)
        start, stop = start + alias, stop + alias
    if stop - start > 0.99 * aperture.period_m:
        # Centroids of folded profiles mean nothing, so the target is taken to stand on the axis.
        found = (start + stop) / 2 if range_m is None else range_m
        return Placement(found, np.zeros(3), unaliased_radius(aperture), is_folded=True)
    cell = range_cell(aperture)
    ranges = np.linspace(start, stop, max(int(2 * (stop - start) / cell), 8))
    power = np.abs(profile_table(aperture, ranges)) ** 2
    power /= power.max()
    # Squaring keeps noise and late ringing from pulling the centroid.
    strength = np.sum(power**2, axis=1) + 1e-30
    centroids, weight = power**2 @ ranges / strength, strength**0.125
    looks = aperture.bisectors[:, :axes]
    terms = np.column_stack([-looks, np.ones(len(looks))][: 1 + (range_m is None)]) * weight[:, None]
    ridge = np.sqrt(_RIDGE * weight @ weight) * np.eye(axes, terms.shape[1])
    wanted = np.r_[(centroids - (range_m or 0.0)) * weight, np.zeros(axes)]
    solution = np.linalg.lstsq(np.vstack([terms, ridge]), wanted)[0]
    found = float(solution[-1]) if range_m is None else range_m
    # The echoes' spread in range about that centre bounds the target, but for its width in a narrow sector.
    beside = np.abs(ranges - (found - looks @ solution[:axes])[:, None])
    bright = power > np.maximum(0.03 * power.max(axis=1, keepdims=True), max(25 * np.quantile(power, 0.1), 1e-3))
    depth = float(np.quantile(np.max(beside * bright, axis=1), 0.95)) or (stop - start) / 2
    swing = float(np.ptp(looks[:, :2], axis=0).max()) / 2
    width = min(depth / max(swing, 1e-9), max(unaliased_radius(aperture), depth))
    return Placement(found, np.r_[solution[:axes], 0.0][:3], max(width, depth) + cell)


def _offsets(radius: float, cell: float, most: int) -> RealArray:
    """Two pixels to a cell make the sum of |image|⁴ independent of where the pixels fall."""
    return np.linspace(-radius, radius, int(np.clip(4 * radius / cell, 8, most)))


def _maxima(
    function: Callable[[float], float], reach: float, tolerance: float, effort: int
) -> list[tuple[float, float]]:
    """The value and place of the highest few local maxima from −reach to reach, refined by halving the step."""
    trials = np.linspace(-reach, reach, effort * (_FIRST_TRIALS - 1) + 1)
    values = np.array([-np.inf, *map(function, trials), -np.inf])
    is_top = (values[1:-1] >= values[:-2]) & (values[1:-1] >= values[2:])
    found = []
    for best in sorted(zip(values[1:-1][is_top].tolist(), trials[is_top].tolist(), strict=True))[-1 - effort :]:
        step = (trials[1] - trials[0]) / 2
        while step > tolerance and best[0] > _AS_SHARP / 2 * values.max():
            best = max(best, *((function(trial), trial) for trial in (best[1] - step, best[1] + step)))
            step /= 2
        found.append(best)
    return found
