"""A target in three dimensions, or as a flat drawing."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import forward
from forward.constants import RealArray
from invscat.estimate.outline import farthest_ends
from invscat.report.charts.chart import GRID, HIGHLIGHT, Chart, Panel, Trace, axis, literal
from invscat.report.plots.style import DATA, FAINT, FIT, MARK, SECOND
from invscat.report.shapes import lines_of
from invscat.report.wording import display_unit, label_of

FAULTY = "#d1242f"

_MOST_NUMBERED, _MOST_LOOKS = 64, 5
# Hovering works only near a line's points, so each line gets several.
_HOVER_POINTS = 600
# In an oblique drawing, the shift to the right and upward for a unit step toward the viewer.
_OBLIQUE = (-0.45, -0.35)
_DECORATION = {"meta": {"is_decoration": True}}
_GHOST = "#b9a5d6"


@dataclass(frozen=True)
class Drawing:
    """A target, and what to show with it.

    Attributes:
        faulty: The names of the elements to highlight.
        ghost: A design or a good unit, drawn faintly in the same frame and labelled `ghost_name`.
        empty: Lines (slot, end, xyz) where elements are missing.
        looks: Unit vectors (view, xyz) toward the antennas.
    """

    target: forward.Target
    faulty: Collection[str] = ()
    faulty_name: str = "Faulty"
    ghost: forward.Target | None = None
    ghost_name: str = "Design"
    empty: RealArray | None = None
    looks: RealArray | None = None

    def panel(self, caption: str) -> Panel:
        """The drawing in three dimensions, which the reader can turn and zoom."""
        low, high = self._bounds()
        scale, unit = display_unit("x_m", (high - low).max())
        margin = np.maximum(0.3 * (high - low).max() - (high - low), 0) / 2 + 0.06 * (high - low).max()
        low, high, projection = (low - margin) / scale, (high + margin) / scale, np.eye(3) / scale
        scene: dict[str, Any] = {
            f"{name}axis": {
                "title": {"text": f"{name} ({unit})"},
                "range": [float(start), float(end)],
                "nticks": 3 + int(4 * (end - start) / (high - low).max()),
                "gridcolor": GRID,
                "zeroline": False,
                "showspikes": False,
                "tickfont": {"size": 10},
            }
            for name, start, end in zip("xyz", low, high, strict=True)
        }
        # The view is from the side on which the antenna is broadest, and from higher up if it lies flat.
        deep, wide, tall = np.diff(self._bounds(), axis=0)[0]
        height = 1.1 if tall >= 0.9 * min(deep, wide) else 1.9
        eye = (2.9, -1.1, height) if deep <= 1.1 * wide else (1.1, -2.9, height)
        ratio = 3.1 * (high - low) / max(np.linalg.norm(high - low), 1.75 * (high - low)[2])
        scene |= {"aspectmode": "manual", "aspectratio": dict(zip("xyz", ratio.tolist(), strict=True))}
        scene |= {
            "camera": {"eye": dict(zip("xyz", eye, strict=True)), "center": {"z": -0.15}},
            "dragmode": "turntable",
        }
        layout = {"scene": scene, "margin": {"l": 0, "r": 0, "t": 24, "b": 0}}
        chart = self._chart(caption, projection, layout, 420)
        return Panel([replace(chart, flat=replace(self.flat(caption), height=420))])

    def flat(self, caption: str, *, is_linked: bool = True) -> Chart:
        """A flat drawing against the two longest axes, with any depth drawn obliquely."""
        low, high = self._bounds()
        scale, unit = display_unit("x_m", (high - low).max())
        depth = int(np.argmin(high - low))
        projection = np.delete(np.eye(3), depth, axis=0) + np.outer(_OBLIQUE, np.eye(3)[depth])
        across, up = (f"{name} ({unit})" for name in "xyz" if name != "xyz"[depth])
        layout = {"xaxis": axis(across), "yaxis": axis(up, scaleanchor="x"), "hovermode": "closest"}
        is_deep = (high - low)[depth] > 0.01 * (high - low).max()
        chart = self._chart(
            caption + f" Its {'xyz'[depth]} is drawn obliquely." * int(is_deep), projection / scale, layout, 260
        )
        return chart if is_linked else replace(chart, marks=None)

    def _bounds(self) -> tuple[RealArray, RealArray]:
        lines = [lines_of(self.target.bodies), lines_of(self.ghost.bodies if self.ghost else ())]
        points = np.concatenate(lines + ([] if self.empty is None else [self.empty])).reshape(-1, 3)
        if ground := self.target.ground:
            points = np.vstack([points, (points + ground.images(points)) / 2])
        low, high = points.min(axis=0), points.max(axis=0)
        # A single point has no extent, so it gets a box of 1 m.
        return (low, high) if (high > low).any() else (low - 0.5, high + 0.5)

    def _chart(self, caption: str, projection: RealArray, layout: dict[str, Any], height: int) -> Chart:
        elements, width = self.target.elements, 5 if len(projection) == 3 else 2.5
        steps = int(np.clip(_HOVER_POINTS // len(lines_of(elements)), 2, 15))
        paths = {one.name: _path(one.lines, steps) for one in elements}
        traces = list(self._surroundings(projection, width))
        for name, colour, is_faulty in (("Elements", FIT, False), (self.faulty_name, FAULTY, True)):
            if chosen := {key: path for key, path in paths.items() if (key in self.faulty) == is_faulty}:
                trace = _lines(np.vstack(list(chosen.values())), projection, name, colour, width)
                names = [literal(key) for key, path in chosen.items() for _ in path]
                hover = {"customdata": names, "hovertemplate": "Element %{customdata}<extra></extra>"}
                traces.append({key: value for key, value in trace.items() if key != "hoverinfo"} | hover)
        traces += [*self._feeds(projection), self._numbers(projection)]
        highlight = _lines(np.full((1, 3), np.nan), projection, "", HIGHLIGHT, 2.4 * width) | _DECORATION
        are_points = not any(one.wires or len(one.outline) for one in elements)
        highlight |= {"mode": "lines+markers", "marker": {"color": HIGHLIGHT, "size": 12 if are_points else 2}}
        # A missing element is marked in the ghost.
        markable = (*(self.ghost.elements if self.ghost else ()), *elements)
        marks = {literal(one.name): list(projection @ _path(one.lines, 2).T) for one in markable}
        return Chart(caption, [*traces, highlight], layout, height, marks)

    def _surroundings(self, projection: RealArray, width: float) -> Iterator[Trace]:
        low, high = self._bounds()
        if ground := self.target.ground:
            yield (
                _lines(_path(_grid_on(ground, low, high), 2), projection, "Ground plane", FAINT, width / 3)
                | _DECORATION
            )
        for body in self.target.surroundings:
            yield _lines(
                _path(body.lines, 2), projection, label_of(body.name), DATA, width / (1 + (len(body.lines) > 1))
            )
        if self.ghost:
            ghost = _lines(_path(lines_of(self.ghost.bodies), 2), projection, self.ghost_name, _GHOST, 2.6 * width)
            yield ghost | {"opacity": 0.55}
        if self.empty is not None and len(self.empty):
            yield _lines(_path(self.empty, 2), projection, "Empty slot", FAULTY, width / 2, "dot")
        if self.looks is not None and len(self.looks) and len(projection) == 3:
            looks = self.looks[np.unique(np.linspace(0, len(self.looks) - 1, _MOST_LOOKS).round().astype(int))]
            # The rays are as long as the drawing allows.
            middle, reach = (low + high) / 2, np.maximum(high - low, 0.3 * (high - low).max()) / 2 * 1.08
            rays = np.stack(np.broadcast_arrays(middle, middle + looks / np.abs(looks / reach).max()), axis=1)
            name = "Line of sight" if len(looks) == 1 else "Some lines of sight"
            yield _lines(_path(rays, 2), projection, name, MARK, 2) | _DECORATION

    def _feeds(self, projection: RealArray) -> Iterator[Trace]:
        places = {gap.name: wire.at(gap.position) for wire in self.target.wires for gap in wire.gaps}
        joined = ([places[name] for name in part.terminals if name in places] for part in self.target.network)
        if links := [link for link in joined if len(link) == 2]:
            yield _lines(_path(np.array(links), 2), projection, "Feeder", SECOND, 2, "dash")
        if fed := [places[port.terminals] for port in self.target.ports if port.terminals in places]:
            yield _points(np.array(fed), projection, "Feed", SECOND, 2.5 if len(projection) == 3 else 6)

    def _numbers(self, projection: RealArray) -> Trace:
        elements = self.target.elements
        stride = -(-len(elements) // _MOST_NUMBERED)
        shown = [one for index, one in enumerate(elements) if index % stride == 0 or one.name in self.faulty]
        tips = np.array([max(farthest_ends(one), key=lambda point: point @ (0.2, 0.5, 1)) for one in shown])
        words = {"mode": "text", "text": [literal(one.name) for one in shown], "textposition": "top center"}
        return (
            _trace(tips, projection, "") | words | _DECORATION | ({"cliponaxis": False} if len(projection) == 2 else {})
        )


def _path(lines: RealArray, steps: int) -> RealArray:
    """Points along each line, with a gap after it."""
    along = lines[:, :1] + np.linspace(0, 1, steps)[:, None] * (lines[:, 1:] - lines[:, :1])
    return np.pad(along, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 3)


def _trace(points: RealArray, projection: RealArray, name: str) -> Trace:
    kind = "scatter3d" if len(projection) == 3 else "scatter"
    coordinates = dict(zip("xyz", projection @ points.T, strict=False))
    return {"type": kind, **coordinates, "name": literal(name), "showlegend": bool(name), "hoverinfo": "skip"}


def _points(points: RealArray, projection: RealArray, name: str, colour: str, size: float) -> Trace:
    return _trace(points, projection, name) | {"mode": "markers", "marker": {"color": colour, "size": size}}


def _lines(path: RealArray, projection: RealArray, name: str, colour: str, width: float, dash: str = "solid") -> Trace:
    """A trace of lines, or of points if the lines have no length."""
    if not np.nansum(np.abs(np.diff(path, axis=0))):
        return _points(path, projection, name, colour, 6) | {"line": {"color": colour, "width": width}}
    return _trace(path, projection, name) | {"mode": "lines", "line": {"color": colour, "width": width, "dash": dash}}


def _grid_on(ground: forward.GroundPlane, low: RealArray, high: RealArray) -> RealArray:
    """Grid lines (line, end, xyz) on the ground plane, behind the box from `low` to `high`."""
    normal = int(np.abs(ground.normal).argmax())
    lines: list[Sequence[RealArray]] = []
    for across, along in (np.delete(np.arange(3), normal)[::order] for order in (1, -1)):
        for place in np.linspace(low[across], high[across], 9):
            start, end = low.copy(), low.copy()
            start[across], end[across], end[along] = place, place, high[along]
            lines.append((start, end))
    return (np.array(lines) + ground.images(np.array(lines))) / 2
