"""Radar images and range profiles, with a shared zoom and an adjustable range of levels."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from forward.constants import RealArray
from invscat.imaging import Image, RangeProfiles
from invscat.report.charts.chart import (
    HIGHLIGHT,
    Chart,
    Control,
    Panel,
    Trace,
    axis,
    by_choice,
    dots,
    line,
    literal,
    menu,
    plane,
)
from invscat.report.image import DYNAMIC_RANGE_DB
from invscat.report.plots.images import LevelScale, axis_names, is_stretched, on_page, range_cells
from invscat.report.plots.style import DATA, FAINT, FIT, MARK, SECOND, scaled_axis
from invscat.report.wording import label_of

PAULI_NAMES = ("HH + VV", "HH − VV", "HV + VH")

_MOST_PIXELS = 240
_MOST_NUMBERED = 32
_DEPTHS_DB = (10, 15, 20, 25, 30, 35, 40, 50, 60, 80)
_FAULTY, _OTHER = "#ff4d3d", "#ffb3e6"


def image_panel(
    channels: Mapping[str, Sequence[Image]],
    captions: Sequence[str],
    *,
    elements: Mapping[str, ArrayLike] | None = None,
    surroundings: Mapping[str, RealArray] | None = None,
    faulty: Collection[str] = (),
    noun: str = "Element",
    dynamic_range_db: float = DYNAMIC_RANGE_DB,
) -> Panel:
    """A panel with one image for each caption, and a menu of channels. All share the first images' grid and scale.

    `elements` are places (xy) by name, and `surroundings` lines (line, end, xy).
    """
    firsts = [images[0] for images in channels.values()]
    first, charts, strongest = (
        firsts[0],
        [],
        int(np.argmax([own[0].db.max() for name, own in channels.items() if name not in PAULI_NAMES])),
    )
    scale = LevelScale(max(image.db.max() for image in firsts), dynamic_range_db, first.calibrated)
    (across, up), corners = axis_names(first), np.column_stack([first.x_m[[0, -1]], first.y_m[[0, -1]]])
    is_scan = first.kind == "scan"
    sizes = (len(first.y_m), len(first.x_m)) if is_scan else (len(first.x_m), len(first.y_m))
    x, y = (np.linspace(start, end, size) for (start, end), size in zip(on_page(first, corners).T, sizes, strict=True))
    aspect = {} if is_stretched(first) else {"scaleanchor": "x", "constrain": "domain"}
    layout = _layout(across, up, is_scan, **aspect)
    places = {literal(name): on_page(first, np.asarray(place)) for name, place in (elements or {}).items()}
    others = {name: on_page(first, lines) for name, lines in (surroundings or {}).items()}
    overlay = _overlay(places, others, set(map(literal, faulty)), noun) if places else []
    marks = {name: list(place[:, None]) for name, place in places.items()} or None
    for number, caption in enumerate(captions):
        levels = [images[number].db.T if is_scan else images[number].db for images in channels.values()]
        traces = by_choice([[_heatmap(x, y, level, scale, layout)] for level in levels])
        thinned = " Thinned for display, keeping the peaks." * (max(sizes) > _MOST_PIXELS and not number)
        charts.append(Chart(caption + thinned, [*traces, *overlay], layout, 340 if len(captions) > 1 else 560, marks))
    return _panel(charts, menu("Channel", list(channels), value=strongest), dynamic_range_db)


def range_panel(
    profiles: Sequence[RangeProfiles], captions: Sequence[str], dynamic_range_db: float = DYNAMIC_RANGE_DB
) -> Panel:
    """A panel of range against angle or position, with one chart for each caption, on the first one's scale."""
    first, charts = profiles[0], []
    scale = LevelScale(first.db.max(), dynamic_range_db, first.calibrated)
    range_unit, up = scaled_axis("range_m", first.range_m)
    for own, caption in zip(profiles, captions, strict=True):
        views, level = range_cells(own)
        view_unit, across = scaled_axis(str(own.key), views)
        # Where views are missing, two blank columns stand in the gap.
        usual = np.median(np.diff(views))
        for gap in np.flatnonzero(np.diff(views) > 3 * usual)[::-1]:
            views = np.insert(views, gap + 1, [views[gap] + usual, views[gap + 1] - usual])
            level = np.insert(level, [gap + 1] * 2, np.nan, axis=0)
        layout = _layout(across, up, own.key == "position_m")
        heatmap = _heatmap(views / view_unit, own.range_m / range_unit, level.T, scale, layout) | {"zsmooth": False}
        thinned = " Thinned for display, keeping the peaks." * (max(level.shape) > _MOST_PIXELS)
        charts.append(Chart(caption + thinned, [heatmap], layout, 340))
    return _panel(charts, [], dynamic_range_db)


def profile_panel(
    profiles: RangeProfiles,
    lines: Sequence[tuple[str, RealArray]],
    caption: str,
    dynamic_range_db: float = DYNAMIC_RANGE_DB,
) -> Panel:
    """Named lines of decibels against the profiles' range."""
    scale = LevelScale(profiles.db.max(), dynamic_range_db, profiles.calibrated)
    unit, across = scaled_axis("range_m", profiles.range_m)
    pairs = zip(lines, (FIT, MARK, SECOND, DATA, FAINT), strict=False)
    traces = [line(profiles.range_m / unit, level - scale.zero, name, colour) for (name, level), colour in pairs]
    layout = plane(across, scale.label, range=[scale.limits["vmin"], scale.limits["vmax"] + 2])
    return Panel([Chart(caption, traces, layout, 400)])


def _panel(charts: Sequence[Chart], controls: list[Control], dynamic_range_db: float) -> Panel:
    depths = sorted({*_DEPTHS_DB, dynamic_range_db})
    depth = Control("depth", "Range of levels", [f"{one:g} dB" for one in depths], depths.index(dynamic_range_db), True)
    return Panel(charts, [*controls, depth], shares_zoom=len(charts) > 1, depths_db=depths)


def _layout(across: str, up: str, is_downward: bool, **y: Any) -> dict[str, Any]:
    y |= {"autorange": "reversed"} if is_downward else {}
    axes = {"xaxis": axis(across, showgrid=False, constrain="domain"), "yaxis": axis(up, showgrid=False, **y)}
    return axes | {"hovermode": "closest", "showlegend": False, "margin": {"l": 50, "r": 0, "t": 10, "b": 42}}


def _heatmap(x: RealArray, y: RealArray, db: RealArray, scale: LevelScale, layout: Mapping[str, Any]) -> Trace:
    """A heat map. A large image is thinned by keeping the strongest pixel of each block."""
    across, up = (np.arange(0, len(one), -(-len(one) // _MOST_PIXELS)) for one in (x, y))
    x, y = (np.add.reduceat(one, at) / np.diff(at, append=len(one)) for one, at in ((x, across), (y, up)))
    level = np.fmax.reduceat(np.fmax.reduceat(db, up), across, axis=1) - scale.zero
    units = [layout[name]["title"]["text"].rpartition("(")[2].rstrip(")") for name in ("xaxis", "yaxis")]
    return {
        "type": "heatmap",
        "x": x,
        "y": y,
        "z": np.maximum(level, scale.limits["vmax"] - 120).round(1),
        "zmin": scale.limits["vmin"],
        "zmax": scale.limits["vmax"],
        "zsmooth": "fast",
        "colorscale": "Viridis",
        "colorbar": {"title": {"text": scale.label, "side": "right"}, "thickness": 10, "xpad": 4, "outlinewidth": 0},
        "hovertemplate": f"%{{x:.4~g}} {units[0]}, %{{y:.4~g}} {units[1]}: %{{z:.1f}} dB<extra></extra>",
    }


def _overlay(
    places: Mapping[str, RealArray], others: Mapping[str, RealArray], faulty: set[str], noun: str
) -> list[Trace]:
    """Traces that mark the elements and surroundings on an image. The last one is the highlight."""
    traces = []
    own: dict[str, Any]
    for name, lines in others.items():
        path = np.pad(lines, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        marker = {"color": _OTHER, "symbol": "square-open", "size": 9 if len(lines) == 1 else 3}
        own = {"mode": "lines+markers", "marker": marker, "hovertemplate": f"{literal(label_of(name))}<extra></extra>"}
        traces.append(line(path[:, 0], path[:, 1], "", _OTHER, **own))
    names, (x, y) = list(places), np.array(list(places.values())).T
    stride = -(-len(names) // _MOST_NUMBERED)
    own = {
        "mode": "markers+text",
        "marker": {
            "symbol": ["x" if name in faulty else "circle-open" for name in names],
            "color": [_FAULTY if name in faulty else "white" for name in names],
            "size": 9 if stride == 1 else 5,
            "line": {"width": 1.5, "color": "white"},
        },
        "text": [name if index % stride == 0 or name in faulty else "" for index, name in enumerate(names)],
        "textposition": "top center" if np.ptp(x) >= np.ptp(y) else "middle right",
        "textfont": {"color": "white", "shadow": "0 0 3px black"},
        "customdata": names,
        "hovertemplate": f"{noun} %{{customdata}}<extra></extra>",
    }
    ring = {"symbol": "circle-open", "size": 22, "color": HIGHLIGHT, "line": {"width": 3}}
    traces += [dots(x, y, "", "white", **own), dots([np.nan], [np.nan], "", HIGHLIGHT, marker=ring, hoverinfo="skip")]
    return [trace | {"meta": {"is_decoration": True}} for trace in traces]
