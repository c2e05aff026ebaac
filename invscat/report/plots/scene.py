"""The likeliest scene to scale, from above and from the front.

Both views share one Axes, and so one scale. As in a third-angle drawing, y runs to the right in both, and the view from
above has its front at the bottom.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

import forward
from forward.constants import RealArray
from invscat.estimate.outline import farthest_ends
from invscat.report.element_words import fault_odds
from invscat.report.plots import style
from invscat.report.plots.drawing import plot_array
from invscat.report.plots.elements import mark_odds
from invscat.report.plots.inputs import needs_a_fit
from invscat.report.result import Characterization
from invscat.report.scene_words import grid_columns
from invscat.report.shapes import element_numbers, empty_slots, lines_of
from invscat.report.wording import label_of, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NUMBERED_ACROSS = 16
_MOST_ARROWS = 4
# In units of the scene's size.
_FARTHEST_DRAWN, _LOOK_LENGTH, _GAP = 1.5, 0.25, 0.07
_CONDUCTOR_COLOURS = (style.DATA, style.SECOND, "#7a4fa3", "#8a6d1a")
_PLANE = "#e4e7eb"


@dataclass(frozen=True)
class _Projection:
    """One view: the direction (xyz) that points up the page, and where the scene's origin is drawn."""

    up: tuple[int, int, int]
    shift: float = 0.0

    def __call__(self, points: RealArray) -> RealArray:
        return np.stack([points[..., 1], points @ self.up + self.shift], axis=-1)


@needs_a_fit
def plot_scene(result: Characterization, ax: "Axes | None" = None) -> "Axes":
    """The elements, what stands near them and where the antennas are, to scale in metres.

    A ring, or a result whose size is unknown, gets the sketch of `plot_array`.
    """
    if not (target := result.target) or not result.is_to_scale or result.geometry == "ring":
        return plot_array(result, ax)
    ax = style.axes(ax)
    ax.set_axis_off()
    ground = -target.ground.point[0] if target.ground and target.ground.normal == (1, 0, 0) else None
    points = lines_of(target.bodies).reshape(-1, 3)
    points = np.vstack([points, [-(ground or 0.0), 0, 0]])
    size = float(np.ptp(points, axis=0).max()) or 1.0
    gap, antennas = _GAP * size, _antennas(result, size)
    everything = np.vstack([points, antennas])
    low, high = everything.min(axis=0), everything.max(axis=0)
    above, front = _Projection((-1, 0, 0)), _Projection((0, 0, 1), -high[0] - high[2] - 3 * gap)
    # A tall, narrow scene still needs room for the titles.
    half_width = max(np.ptp(everything[:, 1]), size) / 2 + gap
    left, right = (low[1] + high[1]) / 2 + np.array([-half_width, half_width])
    for index, view in enumerate((above, front)):
        _bodies(result, target, ax, view, labelled=not index)
    if ground:
        label = f"Ground plane, {plain_text('distance_m', ground, 3)} behind"
        ax.plot([left, right], [ground, ground], color=style.FAINT, linewidth=3, label=label)
        bottom, top = front.shift + points[:, 2].min() - 0.9 * gap, front.shift + points[:, 2].max() + gap / 2
        ax.fill_between([left, right], bottom, top, color=_PLANE, linewidth=0, zorder=0)
    _looks(result, ax, above, antennas, size, labelled=True)
    if np.abs(antennas[:, 2]).max(initial=0) > 1e-3 * size:
        _looks(result, ax, front, antennas, size, labelled=False)
    _numbers(result, target, ax, front)
    for title, height in (("From above", -low[0]), ("From the front", front.shift + high[2])):
        ax.text(left, height + 0.8 * gap, title, va="bottom", fontweight="bold", fontsize=style.SMALL)
    floor = front.shift + low[2] - 1.8 * gap
    _scale_bar(result, target, ax, left, right, floor, size)
    ax.set(xlim=(left - gap / 4, right + gap / 4), ylim=(floor - gap / 2, -low[0] + 1.8 * gap), aspect="equal")
    # Spare height then goes to the legend.
    ax.set_anchor("N")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False, fontsize=style.SMALL)
    return ax


def _value(result: Characterization, part: str, key: str) -> float | None:
    found = result.scene[part].estimates.get(key) if part in result.scene else None
    return found.value if found else None


def _antennas(result: Characterization, size: float) -> RealArray:
    """Where to draw the antennas (view, xyz): at their distance if that fits, or else only in their direction."""
    distance = _value(result, "distance", "distance_m") or np.inf
    looks = result.outline.get("looks", np.zeros((0, 3)))
    if distance <= _FARTHEST_DRAWN * size:
        return distance * looks
    return looks * size * (_LOOK_LENGTH if len(looks) <= _MOST_ARROWS else 0.6)


def _bodies(result: Characterization, target: forward.Target, ax: "Axes", view: _Projection, labelled: bool) -> None:
    """The elements, with the empty and the faulty among them, and every other conductor."""

    def draw(wires: RealArray, label: str, colour: str, marker: str, layer: float, **line: Any) -> None:
        if not len(wires):
            return
        ends, size = view(wires), float(np.clip(130 / len(np.unique(wires[:, 0, 1].round(9))), 2, 5))
        if is_line := np.ptp(ends, axis=1).any():
            path = np.pad(ends, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
            ax.plot(*path.T, color=colour, zorder=layer, solid_capstyle="butt", **{"linewidth": size / 3, **line})
        if not is_line or layer > 2:
            shown: dict[str, Any] = {
                "color": colour,
                "zorder": layer,
                "markersize": size * (1 if marker == "o" else 1.6),
            }
            ax.plot(*ends.mean(axis=1).T, marker, label=label if labelled else None, **shown)
        elif labelled:
            ax.plot([], [], color=colour, label=label)

    faulty = set(map(str, result.faulty))
    kind = {"wire": "Wires", "equivalent dipole": "Equivalent dipoles"}.get(result.elements or "", "Elements")
    draw(lines_of([one for one in target.elements if one.name not in faulty]), kind, style.FIT, "o", 3)
    draw(lines_of([one for one in target.elements if one.name in faulty]), "Faulty element", style.MARK, "X", 4)
    draw(empty_slots(result), "Empty slot", style.FAINT, "x", 2.5, linestyle=":")
    for index, body in enumerate(target.surroundings):
        wires, colour = body.lines, _CONDUCTOR_COLOURS[index % len(_CONDUCTOR_COLOURS)]
        label = label_of(body.name).replace("$", r"\$") + (f", {len(wires)} rods" if len(wires) > 1 else "")
        is_one = len(wires) == 1
        draw(wires, label, colour, "s" if is_one else "o", 1.5, linewidth=3 if is_one else 0.7, alpha=0.6)


def _numbers(result: Characterization, target: forward.Target, ax: "Axes", front: _Projection) -> None:
    """Every slot's number where there is room; otherwise the ends' and those that the text names."""
    empty = empty_slots(result)
    wires = np.concatenate([[farthest_ends(element) for element in target.elements], empty])
    slots = [*element_numbers(target), *result.missing[: len(empty)]]
    columns = grid_columns(result)
    across = 1.5 * max(columns, len(slots) / columns) if columns else len(slots)
    named = (1, columns, len(slots), *result.missing, *result.faulty, *fault_odds(result), result.driven)
    mark_odds(result, ax, dict(zip(slots, front(wires).mean(axis=1), strict=True)), 5)
    for slot, ends in zip(slots, front(wires), strict=True):
        if len(slots) > 1 and (across <= _MOST_NUMBERED_ACROSS or slot in named):
            # In a grid the next row stands below, so a number goes beside its element.
            x, y = ends.mean(axis=0) if columns else (ends[:, 0].mean(), ends[:, 1].min())
            place: dict[str, Any] = (
                {"xytext": (4, -2), "ha": "left"} if columns else {"xytext": (0, -4), "ha": "center"}
            )
            if columns:
                place["bbox"] = {"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.8}
            ax.annotate(str(slot), (x, y), textcoords="offset points", va="top", fontsize=style.SMALL - 1, **place)


def _looks(
    result: Characterization, ax: "Axes", view: _Projection, antennas: RealArray, size: float, labelled: bool
) -> None:
    if not len(antennas):
        return
    distance = _value(result, "distance", "distance_m")
    label = "Toward the antenna" if len(antennas) == 1 else "Toward the antennas"
    if distance:
        is_in_place = distance <= _FARTHEST_DRAWN * size
        label = f"{'Antenna' if is_in_place else label}, {plain_text('distance_m', distance, 3)} away"
    places, is_few = view(antennas), len(antennas) <= _MOST_ARROWS
    shown: dict[str, Any] = {"color": style.MARK, "label": label if labelled else None}
    ax.plot(*places.T, "D" if is_few else ".", markersize=5 if is_few else 2, **shown)
    for place in places if is_few else ():
        ax.plot(*np.transpose([view(np.zeros(3)), place]), color=style.MARK, linewidth=0.9, linestyle="--")


def _scale_bar(
    result: Characterization, target: forward.Target, ax: "Axes", left: float, right: float, height: float, size: float
) -> None:
    decade = 10 ** np.floor(np.log10(size / 3))
    length = decade * max(step for step in (1, 2, 5) if step * decade <= size / 3 * (1 + 1e-9))
    words: dict[str, Any] = {"va": "center", "fontsize": style.SMALL}
    # One point has no size to measure.
    if np.ptp(lines_of(target.elements).reshape(-1, 3), axis=0).any():
        ax.plot([left, left + length], [height, height], "|-", color=style.DATA, linewidth=1)
        ax.text(left + length + 0.02 * size, height, plain_text("length_m", length), **words)
    ax.text(right, height, "x →" if result.geometry == "planar" else "y →", ha="right", **words)
