"""What the plots share. The colours stay apart for colour-blind readers, and the line styles in print."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.report.wording import display_unit, label_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DATA, FIT, BAND, MARK, SECOND, FAINT = "#333b45", "#0b6fc2", "#bcd9f2", "#c55a00", "#00866b", "#9aa3ad"
SMALL = 9


class NotApplicableError(InputError):
    """The result holds nothing for this plot."""


def axes(ax: "Axes | None") -> "Axes":
    """`ax`, or a new pyplot Axes, with a light frame."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def scaled_axis(key: str, values: ArrayLike, label: str | None = None) -> tuple[float, str]:
    """The divisor that suits `values`, and the axis label with its unit."""
    scale, unit = display_unit(key, float(np.nanmax(np.abs(values))))
    return scale, (label or label_of(key)) + (f" ({unit})" if unit else "")


def decibels(amplitude: ArrayLike) -> RealArray:
    """20 log10 of the magnitude; NaN, which is not drawn, for zero."""
    magnitude = np.abs(amplitude)
    return 20 * np.log10(np.where(magnitude > 0, magnitude, np.nan))


def legend(ax: "Axes", columns: int = 3, marker_scale: float = 1.0) -> None:
    """A legend above the plot, where it hides no data."""
    spacing: dict[str, Any] = {"borderaxespad": 0.1, "columnspacing": 1.1, "handlelength": 1.4, "handletextpad": 0.5}
    spacing["markerscale"] = marker_scale
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, fontsize=SMALL, **spacing)


def dot_size(count: int) -> float:
    """A marker size at which so many samples neither vanish nor merge."""
    return float(np.clip(45 / np.sqrt(count), 1.2, 5))
