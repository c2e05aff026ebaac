"""Images and range profiles, in decibels."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.imaging import Image, RangeProfiles
from invscat.imaging.windows import cell_widths
from invscat.report.image import DYNAMIC_RANGE_DB
from invscat.report.plots import style
from invscat.report.wording import label_of, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

COLOURS = "viridis"

_MOST_LINES = 5
# An image that is longer than this many times its width is drawn stretched.
_LONGEST_TO_SCALE = 4


def plot_image(image: Image, ax: "Axes | None" = None, *, dynamic_range_db: float = DYNAMIC_RANGE_DB) -> "Axes":
    """An image with its colour bar. A scan runs across the page, with depth downward."""
    ax, scale = style.axes(ax), LevelScale(image.db.max(), dynamic_range_db, image.calibrated)
    add_colour_bar(ax, draw_image(image, ax, scale), scale)
    return ax


def plot_range_angle(
    profiles: RangeProfiles, ax: "Axes | None" = None, *, dynamic_range_db: float = DYNAMIC_RANGE_DB
) -> "Axes":
    """Every view's range profile side by side, against the angle or the position. Missing views stay blank."""
    ax, scale = style.axes(ax), LevelScale(profiles.db.max(), dynamic_range_db, profiles.calibrated)
    add_colour_bar(ax, draw_range_angle(profiles, ax, scale), scale)
    return ax


def plot_profiles(
    profiles: RangeProfiles, ax: "Axes | None" = None, *, dynamic_range_db: float = DYNAMIC_RANGE_DB
) -> "Axes":
    """The echo against range: a line for each of a few views, or else the strongest and the mean power of all."""
    ax = style.axes(ax)
    scale = LevelScale(profiles.db.max(), dynamic_range_db, profiles.calibrated)
    unit, label = style.scaled_axis("range_m", profiles.range_m)
    lines = profile_lines(profiles)
    for (name, line), colour in zip(
        lines, (style.FIT, style.MARK, style.SECOND, style.DATA, style.FAINT), strict=False
    ):
        ax.plot(profiles.range_m / unit, line - scale.zero, color=colour, linewidth=1.2, label=name)
    ax.set(xlabel=label, ylabel=scale.label, ylim=(scale.limits["vmin"], scale.limits["vmax"] + 2))
    ax.margins(x=0)
    ax.grid(alpha=0.3)
    if any(name for name, _ in lines):
        style.legend(ax)
    return ax


def profile_lines(profiles: RangeProfiles) -> list[tuple[str, RealArray]]:
    """Named lines in dB: one for each of a few views, or else the strongest and the mean power of all."""
    level, key = profiles.db, profiles.key
    if len(level) <= _MOST_LINES:
        names = [f"{label_of(key)} {plain_text(key, view)}" if key else "" for view in profiles.views]
        return list(zip(names, level, strict=True))
    mean = 10 * np.log10(np.mean(10 ** (level / 10), axis=0))
    return [(f"Strongest of {len(level)} views", level.max(axis=0)), ("Mean power", mean)]


class LevelScale:
    """Decibels as they are shown: dBsm where that is known, and otherwise from the peak."""

    def __init__(self, peak_db: float, dynamic_range_db: float, calibrated: bool) -> None:
        check_dynamic_range(dynamic_range_db)
        self.zero = 0.0 if calibrated else float(peak_db)
        self.label = "RCS (dBsm)" if calibrated else "Level (dB from the peak)"
        top = float(peak_db) - self.zero
        self.limits: dict[str, Any] = {"vmin": top - dynamic_range_db, "vmax": top}


def check_dynamic_range(dynamic_range_db: float) -> None:
    """Raise InputError unless the dynamic range is a usable number of dB above zero."""
    if not 0 < dynamic_range_db < math.inf:
        raise InputError(f"the dynamic range is a number of decibels above zero, not {dynamic_range_db:g}")


def add_colour_bar(ax: "Axes", drawn: "ScalarMappable", scale: LevelScale) -> None:
    """Add a colour bar beside the Axes, as tall as they are whatever their aspect."""
    ax.figure.colorbar(drawn, cax=ax.inset_axes((1.025, 0, 0.03, 1)), label=scale.label)


def page_unit(image: Image) -> float:
    """Metres in one unit of an image's axes."""
    return style.scaled_axis("x_m", np.r_[image.x_m, image.y_m])[0]


def on_page(image: Image, points: RealArray) -> RealArray:
    """Places (..., xy) in the image's frame, as coordinates of its Axes."""
    x, y = np.moveaxis(points[..., :2], -1, 0) / page_unit(image)
    return np.stack([y, -x] if image.kind == "scan" else [x, y], axis=-1)


def figure_size(image: Image) -> tuple[float, float]:
    """The figure's width and height in inches, to suit the image's shape."""
    if image.kind != "scan":
        return 6.4, 5.2
    return 8.0, float(np.clip(1 + 6.2 * np.ptp(image.x_m) / (np.ptp(image.y_m) or 1.0), 3, 7))


def is_stretched(image: Image) -> bool:
    """Whether the image is too long to be drawn to scale."""
    return not np.ptp(image.x_m) / _LONGEST_TO_SCALE < np.ptp(image.y_m) < _LONGEST_TO_SCALE * np.ptp(image.x_m)


def axis_names(image: Image) -> list[str]:
    """The labels of the horizontal and vertical axes, with their unit."""
    names = {"scan": ("Position", "Depth"), "grid": ("x", "y")}.get(image.kind, ("x, toward 0°", "y, toward 90°"))
    return [style.scaled_axis("x_m", np.r_[image.x_m, image.y_m], name)[1] for name in names]


def draw_image(image: Image, ax: "Axes", scale: LevelScale) -> "ScalarMappable":
    """Draw the image's pixels and label the axes."""
    is_scan = image.kind == "scan"
    ends = [axis[[0, -1]] + np.array([-0.5, 0.5]) * cell_widths(axis)[0] for axis in (image.x_m, image.y_m)]
    (left, bottom), (right, top) = on_page(image, np.transpose(ends))
    drawn = ax.imshow(
        (image.db.T if is_scan else image.db) - scale.zero,
        cmap=COLOURS,
        origin="lower",
        extent=(left, right, bottom, top),
        aspect="auto" if is_stretched(image) else "equal",
        interpolation="bilinear",
        **scale.limits,
    )
    across, up = axis_names(image)
    ax.set(xlabel=across, ylabel=up, xlim=(left, right), ylim=(bottom, top))
    return drawn


def range_cells(profiles: RangeProfiles) -> tuple[RealArray, RealArray]:
    """The distinct angles or positions, and decibels (view, range). Where views share their angle, the strongest."""
    views, starts = np.unique(profiles.views, return_index=True)
    if profiles.key is None or len(views) < 2:
        raise InputError("a plot of range against angle needs several angles or positions; a single one has a profile")
    level = np.maximum.reduceat(profiles.db, starts)
    if profiles.key == "azimuth_deg" and np.ptp(views) < 360 and np.diff(views).max() > 2 * (360 - np.ptp(views)) + 20:
        # A sector that passes through 0° is shown in one piece.
        first = int(np.diff(views).argmax()) + 1
        views, level = np.r_[views[first:] - 360, views[:first]], np.roll(level, -first, axis=0)
    return views, level


def draw_range_angle(profiles: RangeProfiles, ax: "Axes", scale: LevelScale) -> "ScalarMappable":
    """Draw range against angle or position, and label the axes."""
    views, level = range_cells(profiles)
    widths, middles = cell_widths(views), (views[1:] + views[:-1]) / 2
    lows, highs = (
        np.maximum(views - widths, np.r_[-np.inf, middles]),
        np.minimum(views + widths, np.r_[middles, np.inf]),
    )
    lows[0], highs[-1] = views[0] - widths[0] / 2, views[-1] + widths[-1] / 2
    # Between every two views lies a blank cell, which has no width unless views are missing.
    cells = np.full((2 * len(views) - 1, level.shape[1]), np.nan)
    cells[::2] = level - scale.zero
    view_unit, view_label = style.scaled_axis(str(profiles.key), views)
    range_unit, range_label = style.scaled_axis("range_m", profiles.range_m)
    half = (profiles.range_m[1] - profiles.range_m[0]) / 2
    ranges = np.r_[profiles.range_m - half, profiles.range_m[-1] + half] / range_unit
    edges = np.column_stack([lows, highs]).ravel() / view_unit
    drawn = ax.pcolorfast(edges, ranges, np.ma.masked_invalid(cells.T), cmap=COLOURS, **scale.limits)
    ax.set(xlabel=view_label, ylabel=range_label, ylim=ranges[[-1, 0] if profiles.key == "position_m" else [0, -1]])
    return drawn
