"""From measurements to an image: its range, the area that holds the target, and pixels fine enough for it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.imaging.aperture import Aperture, require_views
from invscat.imaging.autofocus import Placement, placement_of, resolution, unaliased_radius, within_depth
from invscat.imaging.focusing import check_lengths, checked_axis, image_of, scan_reach
from invscat.imaging.image import Image
from invscat.imaging.spectra import spectra_of
from invscat.imaging.windows import DEFAULT_WINDOW
from invscat.measurement import Measurement
from invscat.text.units import engineering

_PIXELS_A_CELL = 4
_FEWEST_PIXELS, _MOST_PIXELS, _MOST_SCAN_PIXELS = 160, 1024, 8192
_SHOWN_DB = 20
# Above the median pixel, which is noise or sidelobes.
_CLEAR_OF_NOISE_DB = 15


def form_image(
    measurements: Measurement | Sequence[Measurement],
    *,
    window: str = DEFAULT_WINDOW,
    distance_m: float | None = None,
    range_m: float | None = None,
    x_m: ArrayLike | None = None,
    y_m: ArrayLike | None = None,
) -> Image:
    """`invscat.image`, as plain data."""
    aperture = Aperture.of(spectra_of(measurements), window)
    require_views(aperture)
    check_lengths(aperture, range_m, distance_m)
    if (x_m is None) != (y_m is None):
        raise InputError("give both x_m and y_m, or neither")
    axes = None if x_m is None or y_m is None else (checked_axis("x_m", x_m), checked_axis("y_m", y_m))
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    if aperture.kind == "scan":
        image = image_of(aperture, *(axes or scan_axes(aperture, range_m or 0.0)), range_m or 0.0)
    else:
        place = placement_of(aperture, range_m, distance_m)
        axes = axes or _target_axes(aperture, place, distance_m)
        image = image_of(aperture, *axes, place.range_m, distance_m, place.centre[2])
        notes, warnings = tuple(_notes(aperture, place, range_m)), tuple(_warnings(aperture, place, image))
    source = aperture.measurement
    return replace(image, notes=(*source.notes, *image.notes, *notes), warnings=(*source.warnings, *warnings))


def axes_over(aperture: Aperture, low: RealArray, high: RealArray) -> tuple[RealArray, RealArray]:
    """Axes from one corner (xy) to the other, with pixels that suit the resolution."""
    counts = np.clip(_PIXELS_A_CELL * (high - low) / resolution(aperture), _FEWEST_PIXELS, _MOST_PIXELS).astype(int)
    return np.linspace(low[0], high[0], counts[0]), np.linspace(low[1], high[1], counts[1])


def scan_axes(aperture: Aperture, range_m: float = 0.0) -> tuple[RealArray, RealArray]:
    """All that lies under a scan, down to the end of its gate."""
    places, (nearest, farthest) = aperture.bisectors[:, 1], np.subtract(scan_reach(aperture), range_m)
    if farthest <= 0:
        raise InputError(f"a range of {range_m:g} m lies beyond every echo of {aperture.measurement.name}")
    farthest = farthest if np.isfinite(farthest) else np.ptp(places)
    pixel = np.pi / aperture.band[1] / _PIXELS_A_CELL
    # Echoes from the gate's near end may come from aside, and so from less deep.
    ends = (-farthest, -max(0.7 * nearest, 0.0)), (places.min(), places.max())
    counts = np.clip(np.ptp(ends, axis=1) / pixel, 64, (_MOST_PIXELS // 2, _MOST_SCAN_PIXELS)).astype(int)
    return np.linspace(*ends[0], counts[0]), np.linspace(*ends[1], counts[1])


def _target_axes(aperture: Aperture, place: Placement, distance_m: float | None) -> tuple[RealArray, RealArray]:
    """A square about what is bright in a first, wide image."""
    centre, cells = place.centre[:2], resolution(aperture)
    radius = min(1.5 * place.radius, max(place.radius, unaliased_radius(aperture)))
    if distance_m is not None:
        radius = min(radius, 0.7 * distance_m)
    counts = np.clip(3 * radius / cells, 32, _MOST_PIXELS // 2).astype(int)
    x, y = (middle + np.linspace(-radius, radius, count) for middle, count in zip(centre, counts, strict=True))
    few = aperture.with_fewer_views(400) if distance_m else aperture
    level = image_of(few, x, y, place.range_m, distance_m, place.centre[2]).db
    floor = np.median(level)
    # The corners lie farthest out, where aliases begin.
    level[np.hypot.outer(y - centre[1], x - centre[0]) > radius] = floor
    depth = aperture.period_m / 2 if aperture.period_m else np.inf
    level[~within_depth(aperture, x - centre[0], y - centre[1], depth)] = floor
    shown = _SHOWN_DB / 2 if place.is_folded else _SHOWN_DB
    rows, columns = np.nonzero(level >= min(max(level.max() - shown, floor + _CLEAR_OF_NOISE_DB), level.max() - 3))
    low, high = np.array([x[columns.min()], y[rows.min()]]), np.array([x[columns.max()], y[rows.max()]])
    half = min(0.6 * (high - low).max() + 2 * cells.min(), radius + cells.min())
    # A square would take in the target's range aliases.
    halves = np.minimum(half, 0.6 * (high - low) + depth / 2)
    return axes_over(aperture, (low + high) / 2 - halves, (low + high) / 2 + halves)


def _notes(aperture: Aperture, place: Placement, stated: float | None) -> Iterator[str]:
    found = engineering(round(place.range_m, 6) + 0.0, "m", 4)
    if stated is not None:
        yield f"The range to the origin is {found}, as stated."
    elif aperture.period_m is None:
        yield "One frequency gives no range, and resolves poorly along the line of sight."
    elif place.is_focused:
        yield f"Autofocus put the origin at a range of {found}, modulo {engineering(aperture.period_m, 'm', 4)}."
    else:
        yield f"The sector is too narrow to find the axis, so the origin is near the target, at a range of {found}."


def _warnings(aperture: Aperture, place: Placement, image: Image) -> Iterator[str]:
    if place.is_folded and aperture.period_m is not None:
        yield (
            f"Echoes or noise fill the whole unambiguous range of {engineering(aperture.period_m, 'm')}, so the image "
            "repeats at that step along the line of sight. Finer steps in frequency would lengthen it."
        )
    rows, columns = np.nonzero(image.db >= image.db.max() - 10)
    size = np.hypot(np.ptp(image.x_m[columns]), np.ptp(image.y_m[rows]))
    if size > 2 * (radius := unaliased_radius(aperture)):
        yield (
            f"The steps in angle suit a target up to {engineering(2 * radius, 'm', 2)} across, and the bright points "
            "spread wider, so some may be aliases."
        )
