"""The measured, fitted and residual images with the scene marked on them, and the same against range."""

from typing import TYPE_CHECKING, Any

import numpy as np

from invscat.errors import InputError
from invscat.imaging.profiles import profiles_of, shown_span
from invscat.report.fit_images import FitImages, aperture_of, fit_images, richest_curve
from invscat.report.image import DYNAMIC_RANGE_DB
from invscat.report.plots import style
from invscat.report.plots.images import LevelScale, add_colour_bar, draw_image, draw_range_angle, on_page
from invscat.report.plots.inputs import Data, as_result
from invscat.report.result import Characterization
from invscat.report.shapes import element_numbers
from invscat.report.wording import label_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PARTS = ("measured", "fitted", "residual")

_MOST_NUMBERED_IN_A_ROW, _MOST_NUMBERED_IN_A_GRID = 24, 64
# These stand out from the images' colours.
_FAULTY, _OTHERS = "#ff4d3d", ("#ffb3e6", "#ffc266")


def plot_fit_image(
    result: Data,
    ax: "Axes | None" = None,
    *,
    part: str = "measured",
    curve: int | FitImages | None = None,
    dynamic_range_db: float = DYNAMIC_RANGE_DB,
) -> "Axes":
    """The measured, fitted or residual image, with the scene marked. All three have the measured one's scale."""
    result = _checked(result, part)
    try:
        found = curve if isinstance(curve, FitImages) else fit_images(result, _index(result, curve))
    except InputError as error:
        raise style.NotApplicableError(str(error)) from None
    ax, measured = style.axes(ax), found.images["measured"]
    scale = LevelScale(measured.db.max(), dynamic_range_db, measured.calibrated)
    add_colour_bar(ax, draw_image(found.images[part], ax, scale), scale)
    if found.bodies:
        _mark(result, found, ax)
    return ax


def plot_fit_ranges(
    result: Data,
    ax: "Axes | None" = None,
    *,
    part: str = "measured",
    curve: int | None = None,
    dynamic_range_db: float = DYNAMIC_RANGE_DB,
) -> "Axes":
    """Range against angle, or a scan's radargram: measured, fitted or residual, on the measured one's scale."""
    result = _checked(result, part)
    try:
        aperture = aperture_of(result, index := _index(result, curve))
        span, data, best = shown_span(aperture), aperture.measurement.values, result.curves[index].best
    except InputError as error:
        raise style.NotApplicableError(str(error)) from None
    ax, measured = style.axes(ax), profiles_of(aperture, *span)
    shown = measured if part == "measured" else profiles_of(aperture, *span, best if part == "fitted" else data - best)
    scale = LevelScale(measured.db.max(), dynamic_range_db, measured.calibrated)
    add_colour_bar(ax, draw_range_angle(shown, ax, scale), scale)
    return ax


def _checked(given: Data, part: str) -> Characterization:
    result = as_result(given)
    if part in PARTS[1:] and result is not given:
        raise InputError(f"the {part} echo needs a fit; pass the result of invscat.characterize(data)")
    if part not in PARTS:
        raise InputError(f"part is one of {', '.join(PARTS)}; not {part!r}")
    return result


def _index(result: Characterization, curve: int | None) -> int:
    return richest_curve(result) if curve is None else curve


def _mark(result: Characterization, found: FitImages, ax: "Axes") -> None:
    from matplotlib.patheffects import withStroke

    image, edged = found.images["measured"], [withStroke(linewidth=2.2, foreground="black")]
    centres = on_page(image, found.bodies["elements"].mean(axis=1))
    slots = np.array(element_numbers(result.target) if result.target else [])
    is_faulty, size = np.isin(slots, result.faulty), float(np.clip(30 / np.sqrt(len(slots)), 2.5, 7))
    hollow: dict[str, Any] = {"markerfacecolor": "none", "markersize": size, "path_effects": edged, "linestyle": ""}
    ax.plot(*centres[~is_faulty].T, marker="o", color="white", label="Elements", **hollow)
    if is_faulty.any():
        ax.plot(*centres[is_faulty].T, "X", color=_FAULTY, markeredgecolor="white", markersize=size + 3, label="Faulty")
    for index, name in enumerate(name for name in found.bodies if name != "elements"):
        ends, colour = on_page(image, found.bodies[name]), _OTHERS[index % len(_OTHERS)]
        label = label_of(name).replace("$", r"\$")
        if np.ptp(ends, axis=1).any():
            path = np.pad(ends, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
            ax.plot(*path.T, color=colour, linewidth=1.2 if len(ends) == 1 else 0.4, label=label, path_effects=edged)
        else:
            marks: dict[str, Any] = hollow | {"markersize": 8 if len(ends) == 1 else 1.5}
            ax.plot(*ends[:, 0].T, marker="s", color=colour, label=label, **marks)
    is_grid = image.kind == "grid"
    stride = -(-len(slots) // _MOST_NUMBERED_IN_A_ROW)
    every = (
        len(slots) <= _MOST_NUMBERED_IN_A_GRID if is_grid else slots % (1 if stride == 1 else 5 * -(-stride // 5)) == 0
    )
    named = every | is_faulty | np.isin(slots, slots[[0, -1] if is_grid else [0]])
    offset = (8, 8) if is_grid else 14 * _side(found, centres)
    words: dict[str, Any] = {"color": "white", "fontsize": style.SMALL - 1, "ha": "center", "va": "center"}
    backing = {"boxstyle": "round,pad=0.12", "facecolor": "black", "edgecolor": "none", "alpha": 0.6}
    for slot, centre in zip(slots[named], centres[named], strict=True):
        ax.annotate(str(slot), centre, offset, textcoords="offset points", bbox=backing, **words)
    style.legend(ax, 4)


def _side(found: FitImages, centres: np.ndarray) -> np.ndarray:
    """The direction in which to offset labels: toward the antennas, away from the ringing. In a scan, downward."""
    if found.aperture.kind == "scan" or not (length := np.linalg.norm(along := centres[-1] - centres[0])):
        return np.array([0.0, -1.0])
    across = np.array([along[1], -along[0]]) / length
    return across if across @ found.aperture.bisectors[:, :2].mean(axis=0) >= -1e-6 else -across
