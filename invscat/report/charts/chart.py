"""What a chart is, and the traces that charts share. Traces and layouts are dictionaries of plotly's attributes.

A trace's `meta` tells the page's script more:

| Key | Meaning |
|---|---|
| when | The value of each control at which it shows |
| name | Its column's name in the CSV, where the legend's will not do |
| is_decoration | It is left out of the CSV |
"""

import html
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

Trace = dict[str, Any]

GRID, HIGHLIGHT, BAND_FILL = "#e4e7eb", "#ffb400", "rgba(11,111,194,0.22)"

_FONT = {"family": "system-ui, Segoe UI, Helvetica, Arial, sans-serif", "size": 12, "color": "#1c2430"}


@dataclass(frozen=True)
class Chart:
    """One plot, `height` pixels high. The readout takes its units from the brackets that end the axes' titles.

    Attributes:
        marks: By element name, the coordinates that the last trace takes to highlight that element on hover. A trace
            names its points' elements in `customdata`.
        titles: For each option of the control "choice", the axes' titles.
        flat: The flat chart to show where the browser cannot draw in three dimensions.
    """

    caption: str
    traces: Sequence[Trace]
    layout: Mapping[str, Any]
    height: int = 320
    marks: Mapping[str, Sequence[ArrayLike]] | None = None
    titles: Sequence[Mapping[str, str]] | None = None
    flat: "Chart | None" = None

    def spec(self) -> dict[str, Any]:
        """The chart as the dictionary that `page.js` reads."""
        layout = {
            "font": _FONT,
            "margin": {"l": 55, "r": 12, "t": 24, "b": 42},
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
            "modebar": {"orientation": "v"},
            **self.layout,
        }
        flat = self.flat and self.flat.spec()
        return {"traces": self.traces, "layout": layout, "marks": self.marks, "titles": self.titles, "flat": flat}


@dataclass(frozen=True)
class Control:
    """A menu or a slider, whose `value` is an index into its options."""

    name: str
    label: str
    options: Sequence[str]
    value: int = 0
    is_slider: bool = False


@dataclass(frozen=True)
class Panel:
    """Charts under the controls that they share.

    Attributes:
        depths_db: For each option of the control "depth", the images' dynamic range in dB.
        samples: Data from which `page.js` takes cuts; see `charts.echo`.
    """

    kind: ClassVar[str] = "panel"
    charts: Sequence[Chart]
    controls: Sequence[Control] = ()
    title: str = ""
    shares_zoom: bool = False
    depths_db: Sequence[float] = ()
    samples: Mapping[str, Any] | None = field(default=None, repr=False)

    def spec(self) -> dict[str, Any]:
        """The panel as the dictionary that `page.js` reads."""
        own = {name: getattr(self, name) for name in ("shares_zoom", "depths_db", "samples")}
        return own | {"charts": [one.spec() for one in self.charts], "options": [one.options for one in self.controls]}


def literal(text: str) -> str:
    """Escape a user's text, so that plotly does not read markup in it."""
    return html.escape(text, quote=False)


def menu(label: str, options: Sequence[str], name: str = "choice", value: int = 0) -> list[Control]:
    """A list with one menu, or an empty list if there is only one option."""
    return [Control(name, label, options, value)] if len(options) > 1 else []


def by_choice(variants: Sequence[Iterable[Trace]], name: str = "choice") -> list[Trace]:
    """The traces of all variants, each shown only while the control `name` is at that variant's index."""
    if len(variants) == 1:
        return list(variants[0])
    return [
        trace | {"meta": {**trace.get("meta", {}), "when": {name: index}}}
        for index, traces in enumerate(variants)
        for trace in traces
    ]


def axis(title: str, **options: Any) -> dict[str, Any]:
    """The layout of one axis, with a title and a light grid."""
    style = {"gridcolor": GRID, "zeroline": False, "showline": True, "linecolor": "#9aa3ad", "automargin": True}
    return {"title": {"text": literal(title), "standoff": 6}, "exponentformat": "e", **style, **options}


def plane(across: str, up: str, x: Mapping[str, Any] | None = None, **y: Any) -> dict[str, Any]:
    """The layout of curves against one axis, with a readout of all at once."""
    return {"xaxis": axis(across, **x or {}), "yaxis": axis(up, **y), "hovermode": "x unified"}


def line(x: ArrayLike, y: ArrayLike, name: str, colour: str, dash: str = "solid", **options: Any) -> Trace:
    """A trace drawn as a line."""
    return _scatter(x, y, name) | {"mode": "lines", "line": {"color": colour, "width": 1.6, "dash": dash}, **options}


def dots(x: ArrayLike, y: ArrayLike, name: str, colour: str, size: float = 4, **options: Any) -> Trace:
    """A trace drawn as points."""
    return _scatter(x, y, name) | {"mode": "markers", "marker": {"color": colour, "size": size}, **options}


def band(x: ArrayLike, low: ArrayLike, high: ArrayLike, name: str = "95 % band", fill: str = BAND_FILL) -> list[Trace]:
    """The area between two curves."""
    shared = {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip", "legendgroup": name}
    return [
        _scatter(x, low, name) | shared | {"showlegend": False, "meta": {"name": f"{name}, low"}},
        _scatter(x, high, name) | shared | {"fill": "tonexty", "fillcolor": fill, "meta": {"name": f"{name}, high"}},
    ]


def error_bars(value: ArrayLike, low: ArrayLike, high: ArrayLike) -> dict[str, Any]:
    """A trace's `error_y`, for intervals from `low` to `high`."""
    return {"array": np.subtract(high, value), "arrayminus": np.subtract(value, low), "thickness": 1, "width": 2}


def _scatter(x: ArrayLike, y: ArrayLike, name: str) -> Trace:
    return {"type": "scatter", "x": np.asarray(x), "y": np.asarray(y), "name": literal(name), "showlegend": bool(name)}
