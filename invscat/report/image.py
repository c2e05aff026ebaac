"""What `invscat.image` returns: an image that can draw and save itself."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from invscat import imaging
from invscat.imaging.windows import DEFAULT_WINDOW
from invscat.measurement import Measurement

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DYNAMIC_RANGE_DB = 30.0


@dataclass(frozen=True, eq=False, repr=False)
class Image(imaging.Image):
    __doc__ = imaging.Image.__doc__

    def plot(self, ax: "Axes | None" = None, *, dynamic_range_db: float = DYNAMIC_RANGE_DB) -> "Axes":
        """Draw the image in decibels with a colour bar, on a matplotlib Axes; by default a new one."""
        from invscat.report.plots.images import plot_image

        return plot_image(self, ax, dynamic_range_db=dynamic_range_db)

    def save(self, path: str | os.PathLike[str], *, dynamic_range_db: float = DYNAMIC_RANGE_DB) -> None:
        """Write that picture in the format that the suffix names, such as .png, .pdf or .svg."""
        from invscat.report.picture_files import save_picture
        from invscat.report.plots.images import figure_size

        save_picture(path, lambda ax: self.plot(ax, dynamic_range_db=dynamic_range_db), figure_size(self))


def image(
    measurements: Measurement | Sequence[Measurement],
    *,
    window: str = DEFAULT_WINDOW,
    distance_m: float | None = None,
    range_m: float | None = None,
    x_m: ArrayLike | None = None,
    y_m: ArrayLike | None = None,
) -> Image:
    """Focus a turntable run, a bistatic arc, a straight scan or a grid's cuts into an image.

    Args:
        measurements: Complex sweeps or transients at three or more views. Several must share one gain and range.
        window: taylor, hamming, hann, blackman or none; over the band and over the angles.
        distance_m: From the antennas to the turntable's axis, for the near field. By default the waves are plane.
        range_m: To the axis, on the data's own delay scale; by default found by autofocus. For a scan, an offset of
            time zero as a range; by default none.
        x_m, y_m: Even axes in metres. By default they cover the target.
    """
    formed = imaging.form_image(measurements, window=window, distance_m=distance_m, range_m=range_m, x_m=x_m, y_m=y_m)
    return Image(**vars(formed))
