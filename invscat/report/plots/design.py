"""A design's wires in three dimensions, beside two cuts through its pattern."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import forward
from invscat.report.design_inspection import DesignInspection
from invscat.report.design_sketch import gap_points
from invscat.report.picture_files import save_picture
from invscat.report.plots.style import BAND, DATA, FAINT, FIT, MARK, SECOND, SMALL
from invscat.text.terminal import printable
from invscat.text.units import engineering

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PATTERN_RANGE_DB = 40
_MOST_LABELS = 30


def save_design_picture(path: Path, inspection: DesignInspection) -> None:
    """Save the picture in the format that the suffix names."""

    def draw(placeholder: "Axes") -> None:
        figure = placeholder.figure
        placeholder.remove()
        grid = figure.add_gridspec(2, 3)
        wires = figure.add_subplot(grid[:, :2] if inspection.performance else grid[:, :], projection="3d")
        _draw_wires(wires, inspection.design)
        title = f"{printable(inspection.design.name)} at {engineering(inspection.frequency_hz[0], 'Hz', 6)}"
        figure.suptitle(title, parse_math=False)
        if inspection.performance:
            _draw_cuts(*(figure.add_subplot(grid[row, 2], projection="polar") for row in (0, 1)), inspection=inspection)

    save_picture(path, draw, (9, 5.5))


def _draw_wires(ax: Any, target: forward.Target) -> None:
    from mpl_toolkits.mplot3d.art3d import Line3DCollection

    points = np.array([point for wire in target.wires for point in (wire.start, wire.end)])
    low, high = points.min(axis=0), points.max(axis=0)
    margin = np.maximum((high - low).max() / 3 - (high - low), 0) / 2
    low, high = low - margin, high + margin
    if target.ground is not None:
        low[2] = 0
        x, y = np.meshgrid([low[0], high[0]], [low[1], high[1]])
        ax.plot_surface(x, y, 0 * x, color=BAND, alpha=0.4, shade=False)
    for bodies, colour in ((target.elements, DATA), (target.surroundings, FAINT)):
        if lines := [(wire.start, wire.end) for body in bodies for wire in body.wires]:
            ax.add_collection(Line3DCollection(lines, colors=colour, linewidths=1.4))
    middles = {gap.name: wire.at(gap.position) for wire in target.wires for gap in wire.gaps}
    links = [[middles[name] for name in part.terminals if name in middles] for part in target.network]
    if links := [link for link in links if len(link) == 2]:
        ax.add_collection(Line3DCollection(links, colors=SECOND, linewidths=1, linestyles="--"))
    for gaps, style in zip(gap_points(target), (("o", MARK, "Source"), ("s", SECOND, "Load or line")), strict=True):
        if len(gaps):
            ax.plot(*gaps.T, style[0], color=style[1], markersize=5, label=style[2])
    for element in target.elements if target.count <= _MOST_LABELS else ():
        tip = max((point for wire in element.wires for point in (wire.start, wire.end)), key=lambda point: point[::-1])
        ax.text(*tip, f" {element.name}", fontsize=SMALL, color=FIT)
    for name, axis, limits in zip("xyz", (ax.xaxis, ax.yaxis, ax.zaxis), zip(low, high, strict=True), strict=True):
        ax.set(**{f"{name}lim": limits, f"{name}label": f"{name} (m)"})
        axis.get_major_locator().set_params(nbins=4)
    ax.set_box_aspect(high - low, zoom=0.88)
    ax.tick_params(labelsize=SMALL)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", frameon=False, fontsize=SMALL)


def _draw_cuts(*axes: Any, inspection: DesignInspection) -> None:
    """Draw the azimuth and elevation cuts through the peak."""
    peak, angle = inspection.performance[0], np.linspace(0, 360, 361)
    is_behind = np.cos(np.radians(angle)) < 0
    elevation = np.degrees(np.arcsin(np.sin(np.radians(angle))))
    cuts = {
        f"Azimuth, at elevation {peak.elevation_deg:z.0f}°": (angle, peak.elevation_deg),
        f"Elevation, at azimuth {peak.azimuth_deg:z.0f}°": (peak.azimuth_deg + 180 * is_behind, elevation),
    }
    top = 10 * np.ceil(np.nan_to_num(peak.peak_gain_dbi, posinf=0, neginf=0) / 10)
    for ax, (title, directions) in zip(axes, cuts.items(), strict=True):
        gain = np.maximum(inspection.transmission.gain_dbi(*directions), top - _PATTERN_RANGE_DB)
        ax.plot(np.radians(angle), gain, color=FIT)
        ax.set_rlim(top - _PATTERN_RANGE_DB, top)
        ax.set_rticks(top - np.arange(0, _PATTERN_RANGE_DB, 10))
        ax.tick_params(labelsize=SMALL - 2, pad=0)
        ax.set_title(f"{title} (dBi)", fontsize=SMALL)
