"""Polarization channels: their levels, their images with a Pauli composite, and the echo's ellipse."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from invscat.estimate.echo_polarization import EchoPolarization
from invscat.imaging import Image, RangeProfiles
from invscat.measurement import ANTENNA_FIELDS, VIEW_FIELDS, Measurement
from invscat.prepare.stacks import labels
from invscat.report.plots import style
from invscat.report.plots.images import LevelScale, draw_image
from invscat.report.wording import label_of, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = (style.FIT, style.MARK, style.SECOND, style.DATA)
_DASHES = ("-", "--", ":", "-.")
_LEVEL_SPAN_DB = 60


def _figure(figure: "Figure | None") -> "Figure":
    if figure is None:
        import matplotlib.pyplot as plt

        return plt.figure(layout="constrained")
    return figure


def _view_text(view: Mapping[str, float]) -> str:
    return ", ".join(f"{label_of(name)} {plain_text(name, value)}" for name, value in view.items())


def plot_echo_polarization(echo: EchoPolarization, figure: "Figure | None" = None) -> "Figure":
    """Tilt, ellipticity, cross-polar level and level against frequency, with two standard deviations shaded."""
    figure, columns = _figure(figure), {name: column[echo.in_view] for name, column in echo.columns.items()}
    unit, label = style.scaled_axis("frequency_hz", columns["frequency_hz"])
    frequency, panels = columns["frequency_hz"] / unit, figure.subplots(4, sharex=True, height_ratios=(3, 3, 2, 2))
    # The tilt wraps round, so its axis is centred on the band's own.
    middle = 45 * round(np.nan_to_num(echo.overall["tilt_deg"], nan=90) / 45)
    columns["tilt_deg"] = (columns["tilt_deg"] - middle + 90) % 180 + middle - 90
    columns["level_db"] = columns["level_db"] - (0 if echo.calibrated else columns["level_db"].max())
    names = {
        "tilt_deg": "Tilt from H (°)",
        "ellipticity_deg": "Ellipticity (°)",
        "cross_polar_db": "Cross-polar (dB)",
        "level_db": "Total (dBsm)" if echo.calibrated else "Total (dB)",
    }
    for ax, (name, text) in zip(map(style.axes, panels), names.items(), strict=True):
        ax.plot(frequency, columns[name], ".", color=style.FIT, markersize=style.dot_size(len(frequency)))
        if name.endswith("_deg"):
            width = 2 * columns[name.replace("_deg", "_sd_deg")]
            ax.vlines(frequency, columns[name] - width, columns[name] + width, color=style.BAND, zorder=0)
        ax.set_ylabel(text)
        ax.grid(alpha=0.3)
    panels[0].set(ylim=(middle - 90, middle + 90), yticks=middle + np.arange(-90, 91, 45))
    panels[0].set_title(_view_text(echo.view), loc="left", fontsize=style.SMALL)
    panels[1].set(ylim=(-48, 48))
    panels[1].set_yticks([-45, -22.5, 0, 22.5, 45], ["right, −45", "−22.5", "linear, 0", "22.5", "left, 45"])
    panels[-1].set_xlabel(label)
    return figure


def plot_levels(measurement: Measurement, ax: "Axes | None" = None) -> "Axes":
    """Each channel against the most finely sampled coordinate, where the others give the strongest echo."""
    ax = style.axes(ax)
    fields = [field for field in ("frequency_hz", "time_s", *VIEW_FIELDS) if field not in ANTENNA_FIELDS]
    counts = {field: len(np.unique(one)) for field in fields if (one := getattr(measurement, field)) is not None}
    key = max(counts, key=counts.__getitem__)
    cut = labels(measurement, tuple(field for field in fields if field != key))
    shown = measurement.select(cut == np.bincount(cut, np.abs(measurement.values) ** 2).argmax())
    unit, label = style.scaled_axis(key, getattr(shown, key))
    for number, (name, part) in enumerate((shown.channels() or {"": shown}).items()):
        order = np.argsort(along := getattr(part, key))
        level = part.values if part.kind == "transient" else style.decibels(part.values)
        dashes = _DASHES[(number + number // 4) % 4]
        ax.plot(along[order] / unit, level[order], dashes, color=_COLOURS[number % 4], linewidth=1.3, label=name)
    ax.set(xlabel=label, ylabel="Field")
    if shown.kind != "transient":
        ax.set_ylim(bottom=max(ax.get_ylim()[0], ax.get_ylim()[1] - _LEVEL_SPAN_DB))
        ax.set_ylabel("RCS (dBsm)" if shown.calibrated else "Level (dB)")
    view = {field: float(getattr(shown, field)[0]) for field in counts if field != key}
    ax.set_title(_view_text(view), loc="right", fontsize=style.SMALL)
    ax.grid(alpha=0.3)
    if shown.polarization_deg is not None:
        style.legend(ax, 4)
    return ax


def plot_channel_profiles(channels: Mapping[str, RangeProfiles], ax: "Axes", dynamic_range_db: float) -> None:
    """The echo against range in each channel; of several views, the strongest at each range."""
    ax, first = style.axes(ax), next(iter(channels.values()))
    scale = LevelScale(max(profiles.db.max() for profiles in channels.values()), dynamic_range_db, first.calibrated)
    unit, label = style.scaled_axis("range_m", first.range_m)
    for (name, profiles), colour, dashes in zip(channels.items(), _COLOURS, _DASHES, strict=False):
        ax.plot(profiles.range_m / unit, profiles.db.max(axis=0) - scale.zero, dashes, color=colour, label=name)
    ax.set(xlabel=label, ylabel=scale.label, ylim=(scale.limits["vmin"], scale.limits["vmax"] + 2))
    ax.margins(x=0)
    ax.grid(alpha=0.3)
    style.legend(ax, len(channels))


def panel_grid(panels: int) -> tuple[int, int]:
    """The numbers of rows and columns for this many panels."""
    columns = 2 if panels in (2, 4) else 3
    return math.ceil(panels / columns), columns


def plot_channel_images(
    channels: Mapping[str, Image], pauli: Sequence[Image], figure: "Figure | None", dynamic_range_db: float
) -> "Figure":
    """Each channel on one scale, and the Pauli composite if there is one."""
    figure, first = _figure(figure), next(iter(channels.values()))
    panels = figure.subplots(*panel_grid(len(channels) + bool(pauli)), sharex=True, sharey=True, squeeze=False).ravel()
    scale = LevelScale(max(image.db.max() for image in channels.values()), dynamic_range_db, first.calibrated)
    for ax, (name, image) in zip(panels, channels.items(), strict=False):
        drawn = draw_image(image, style.axes(ax), scale)
        ax.set_title(name)
    figure.colorbar(drawn, ax=panels, label=scale.label, shrink=0.8)
    if pauli:
        ax, (odd, even, cross) = style.axes(panels[len(channels)]), (image.db for image in pauli)
        levels = np.stack([even, cross, odd], axis=-1)
        colours = np.clip(1 + (levels - levels.max()) / dynamic_range_db, 0, 1)
        draw_image(first, ax, scale)
        ax.images[0].set_data(colours.swapaxes(0, 1) if first.kind == "scan" else colours)
        ax.set_title("Pauli: red HH − VV, green HV, blue HH + VV", fontsize=style.SMALL)
    for ax in panels[len(channels) + bool(pauli) :]:
        ax.set_visible(False)
    for ax in panels:
        ax.label_outer()
    return figure
