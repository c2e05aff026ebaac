"""The recovered array, with its dimensions."""

from typing import TYPE_CHECKING

import numpy as np

from invscat.report.plots import style
from invscat.report.plots.elements import mark_faulty, mark_odds
from invscat.report.plots.inputs import needs_a_fit
from invscat.report.result import Characterization
from invscat.report.scene_words import is_of_own_model
from invscat.report.wording import plain_text, value_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Place = tuple[float, float]

_MOST_NUMBERED = 16


@needs_a_fit
def plot_array(result: Characterization, ax: "Axes | None" = None) -> "Axes":
    """A sketch of the row, grid or ring, labelled with whatever was determined."""
    if result.verdict not in ("array", "single"):
        raise style.NotApplicableError(f"the verdict is {result.verdict!r}, so there is no array to draw")
    if is_of_own_model(result):
        raise style.NotApplicableError("the shape of your own model is not known, so there is no array to draw")
    ax = style.axes(ax)
    ax.set_axis_off()
    {"linear": _row, "planar": _grid, "ring": _ring}[result.geometry](result, ax)
    return ax


def _row(result: Characterization, ax: "Axes") -> None:
    """Draw a row. One unit across is the whole row, and one unit up is a half-length."""
    if not result.count.value:
        raise style.NotApplicableError("the count was not determined, so there is no row to draw")
    slots = result.count.value + len(result.missing)
    lattice, empty = np.linspace(0, 1, slots) if slots > 1 else np.array([0.5]), np.array(result.missing, int) - 1
    x, length = np.delete(lattice, empty), result.positions_m[-1] if len(result.positions_m) > 1 else None
    if length and length.value:
        x = np.array([position.value for position in result.positions_m]) / length.value
    size = min(7.0, 180 / slots)
    if result.elements == "wire":
        ax.vlines(x, -1, 1, color=style.FIT, linewidth=size / 3)
        ax.vlines(lattice[empty], -1, 1, color=style.FAINT, linewidth=1, linestyle=":")
        ax.plot(x, 0 * x, "s", color=style.FIT, markerfacecolor="white", markersize=0.8 * size)
    else:
        ax.plot(x, 0 * x, "o", color=style.FIT, markersize=2 * size)
        ax.plot(lattice[empty], 0 * empty, "x", color=style.FAINT, markersize=size)
    places = lattice.copy()
    places[np.delete(np.arange(slots), empty)] = x
    _marks(result, ax, np.column_stack([places, 0 * places]), size)
    reach = 1.0 if result.elements == "wire" else 0.35
    for number, place in enumerate(lattice, 1):
        if slots > 1 and (slots <= _MOST_NUMBERED or number in (1, slots, *result.missing)):
            ax.text(place, -reach - 0.08, str(number), ha="center", va="top", color=style.DATA, fontsize=style.SMALL)
    if slots > 1:
        spacing = _measure(result, "spacing_m", "Spacing") or _measure(result, "projected_spacing_m", "d·sin φ =")
        _dimension(ax, (0, reach + 0.2), (lattice[1], reach + 0.2))
        ax.text(0, reach + 0.32, spacing or "Spacing unknown", va="bottom")
    if length and slots > 2:
        _dimension(ax, (0, -reach - 0.55), (1, -reach - 0.55))
        ax.text(0.5, -reach - 0.67, f"First to last {value_text('length_m', length)}", ha="center", va="top")
    if half_length := _measure(result, "half_length_m", "Half-length\n"):
        _dimension(ax, (x[-1] + 0.04, 0), (x[-1] + 0.04, 1))
        ax.text(x[-1] + 0.06, 0.5, half_length.replace("\n ", "\n"), va="center")
    ax.set(xlim=(-0.05, 1.32 if half_length else 1.05), ylim=(-2.05, 1.7))


def _grid(result: Characterization, ax: "Axes") -> None:
    """Draw a grid to scale, with the longer side as one unit."""
    rows, columns = (_value(result, name) for name in ("rows", "columns"))
    if not rows or not columns:
        raise style.NotApplicableError("the rows and columns were not both determined, so there is no grid to draw")
    steps = np.array([_value(result, name) or np.nan for name in ("spacing_x_m", "spacing_y_m")])
    steps = steps if np.isfinite(steps).all() else np.ones(2)
    across, up = steps / max((steps * (columns - 1, rows - 1)).max(), steps.max())
    x, y = np.meshgrid(across * np.arange(columns), up * np.arange(rows))
    ax.plot(x.ravel(), y.ravel(), "o", color=style.FIT, markersize=min(8, 80 * min(across, up)), markeredgewidth=0)
    _marks(result, ax, np.column_stack([x.ravel(), y.ravel()]), 6)
    ax.text(x.max() / 2, y.max() + 0.07, f"{rows:.0f} rows of {columns:.0f}", ha="center", va="bottom")
    if text := _measure(result, "spacing_x_m", "In x"):
        _dimension(ax, (0, -0.08), (across, -0.08))
        ax.text(0, -0.12, text, va="top")
    if text := _measure(result, "spacing_y_m", "In y"):
        _dimension(ax, (-0.08, 0), (-0.08, up))
        ax.text(-0.12, 0, text, ha="right", va="bottom", rotation=90)
    ax.set(xlim=(-0.3, max(x.max(), 0.7) + 0.1), ylim=(-0.25, max(y.max(), 0.5) + 0.2), aspect="equal")


def _ring(result: Characterization, ax: "Axes") -> None:
    """Draw a ring, with its radius as one unit. A cover too thin to see is drawn thicker."""
    from matplotlib.patches import Circle

    radius, thickness = _value(result, "radius_m"), _value(result, "cover_thickness_m")
    outer = 1 + max(thickness / radius if radius and thickness else 0, 0.1)
    ax.add_patch(Circle((0, 0), outer, facecolor=style.BAND, edgecolor=style.FIT))
    ax.add_patch(Circle((0, 0), 1, facecolor="#e4e7eb", edgecolor=style.DATA))
    turn = np.exp(2j * np.pi * np.linspace(0, 1, result.count.value or 0, endpoint=False)) * [[0.88], [1]]
    ax.plot(turn.real, turn.imag, color=style.DATA, linewidth=0.8)
    if radius:
        _dimension(ax, (0, 0), (1, 0))
        ax.text(0, 0.08, f"Radius {plain_text('radius_m', radius)}", ha="center", va="bottom")
    if result.count.value:
        ax.text(0, -0.15, f"{result.count.value} apertures", ha="center", va="top")
    cover = [_measure(result, "cover_thickness_m", "Thickness"), _measure(result, "permittivity", "Permittivity")]
    label, inside = "\n".join(["Cover", *filter(None, cover)]), (1 + outer) / 2 / np.sqrt(2)
    ax.annotate(label, (inside, inside), (outer + 0.15, 0.85), va="center", arrowprops={"arrowstyle": "-"})
    ax.set(xlim=(-outer - 0.05, outer + 1.6), ylim=(-outer - 0.05, outer + 0.05), aspect="equal")


def _marks(result: Characterization, ax: "Axes", places: np.ndarray, size: float) -> None:
    """Mark the faulty and the driven elements, given each slot's place."""
    by_slot = dict(enumerate(places, 1))
    mark_faulty(result, ax, by_slot, size)
    mark_odds(result, ax, by_slot, size)
    if ax.get_legend_handles_labels()[1]:
        style.legend(ax)


def _value(result: Characterization, key: str) -> float | None:
    """A quantity that was estimated, or else stated."""
    if key in result.estimates:
        return result.estimates[key].value
    return float(result.options.priors[key].value(0.0)) if key in result.options.priors else None


def _measure(result: Characterization, key: str, name: str) -> str:
    estimate = result.estimates.get(key)
    return "" if estimate is None or estimate.value is None else f"{name} {value_text(key, estimate)}"


def _dimension(ax: "Axes", start: Place, end: Place) -> None:
    marker = "|" if start[1] == end[1] else "_"
    ax.plot(*zip(start, end, strict=True), color=style.MARK, linewidth=1, marker=marker, markersize=7)
