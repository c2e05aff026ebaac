"""One plot as a file of its own."""

import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from invscat.errors import InputError
from invscat.io.atomic import write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg", "eps", "ps", "jpg", "jpeg", "tif", "tiff", "webp")

_DOTS_PER_INCH = 180


def new_figure(width: float = 5.0, height: float = 3.2) -> "Figure":
    """A figure that needs no display, in inches."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def is_page(path: str | os.PathLike[str]) -> bool:
    """Whether the path names an HTML page."""
    return Path(path).suffix.lower() in (".html", ".htm")


def format_of(path: Path) -> str:
    """The format that the suffix names."""
    if (suffix := path.suffix.lower().removeprefix(".")) not in FORMATS:
        raise InputError(f"cannot tell a picture's format from {path}; end the name in .{', .'.join(FORMATS)}")
    return suffix


def save_picture(path: str | os.PathLike[str], draw: Callable[["Axes"], object], size: tuple[float, float]) -> None:
    """Write what `draw` puts on a new Axes, in a figure of that size in inches."""
    save_figure(path, lambda figure: draw(figure.subplots()), size)


def save_figure(path: str | os.PathLike[str], draw: Callable[["Figure"], object], size: tuple[float, float]) -> None:
    """Write what `draw` puts on an empty Figure of that size in inches."""
    import matplotlib.style

    suffix, buffer = format_of(Path(path)), io.BytesIO()
    with matplotlib.style.context("default"):
        figure = new_figure(*size)
        draw(figure)
        figure.savefig(buffer, format=suffix, dpi=_DOTS_PER_INCH, facecolor="white")
    write_atomically(Path(path), buffer.getvalue())
