"""What `invscat.image` returns: an image that can draw and save itself."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from invscat import imaging
from invscat.errors import InputError
from invscat.imaging.aperture import ONLY_STRONGEST
from invscat.imaging.channels import channel_images
from invscat.imaging.windows import DEFAULT_WINDOW
from invscat.measurement import Measurement

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DYNAMIC_RANGE_DB = 30.0


@dataclass(frozen=True, eq=False, repr=False)
class Image(imaging.Image):
    __doc__ = imaging.Image.__doc__

    channels: Mapping[str, "Image"] = field(default_factory=dict)
    """For data in several polarizations, each channel's image on these axes. `values` are the strongest's."""
    pauli: tuple["Image", ...] = ()
    """The images of HH + VV, HH − VV and HV + VH, each over √2, where the channels give them."""

    def plot(self, ax: "Axes | None" = None, *, dynamic_range_db: float = DYNAMIC_RANGE_DB) -> "Axes":
        """Draw the image in decibels with a colour bar, on a matplotlib Axes; by default a new one."""
        from invscat.report.plots.images import plot_image

        return plot_image(self, ax, dynamic_range_db=dynamic_range_db)

    def plot_channels(self, figure: "Figure | None" = None, *, dynamic_range_db: float = DYNAMIC_RANGE_DB) -> "Figure":
        """Draw each channel and the Pauli composite on an empty matplotlib Figure; by default a new one."""
        from invscat.report.plots.channels import plot_channel_images

        if not self.channels:
            raise InputError("this image is of one channel; draw it with plot")
        return plot_channel_images(self.channels, self.pauli, figure, dynamic_range_db)

    def save(self, path: str | os.PathLike[str], *, dynamic_range_db: float = DYNAMIC_RANGE_DB) -> None:
        """Write the picture, of all its channels, in the format that the suffix names, such as .png, .pdf or .html."""
        from invscat.report.picture_files import is_page, save_figure, save_picture
        from invscat.report.plots.channels import panel_grid
        from invscat.report.plots.images import figure_size

        if is_page(path):
            from invscat.report.image_page import write_image_page

            write_image_page(path, self, dynamic_range_db)
            return
        if not self.channels:
            save_picture(path, lambda ax: self.plot(ax, dynamic_range_db=dynamic_range_db), figure_size(self))
            return
        rows, columns = panel_grid(len(self.channels) + bool(self.pauli))
        size = 3.6 * columns + 1.4, 3.6 * rows + 0.4
        save_figure(path, lambda figure: self.plot_channels(figure, dynamic_range_db=dynamic_range_db), size)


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
        distance_m: The distance from the antennas to the turntable's axis, for the near field. By default the waves are
            plane.
        range_m: The range of the axis on the data's own delay scale; by default found by autofocus. For a scan, the
            offset of time zero as a range; by default 0.
        x_m, y_m: Even axes in metres. By default they cover the target.
    """
    formed = imaging.form_image(measurements, window=window, distance_m=distance_m, range_m=range_m, x_m=x_m, y_m=y_m)
    channels, pauli = channel_images(measurements, formed, window)
    if channels:
        note = "Of the channels, only the strongest gives the range and the bright points."
        formed = replace(formed, notes=tuple(note if one == ONLY_STRONGEST else one for one in formed.notes))
    return Image(
        **vars(formed),
        channels={name: Image(**vars(one)) for name, one in channels.items()},
        pauli=tuple(Image(**vars(one)) for one in pauli),
    )
