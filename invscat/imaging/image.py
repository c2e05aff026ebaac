"""A focused image, as plain data."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.imaging.aperture import Kind


class Peak(NamedTuple):
    """A bright point: its place in metres, and its level on the scale of `Image.db`."""

    x_m: float
    y_m: float
    db: float


@dataclass(frozen=True, eq=False, repr=False)
class Image:
    """Complex reflectivity on an even grid. A point scatterer reads its own echo: √σ, if the data are calibrated.

    On a turntable or an arc the origin is the axis, x points toward the angle 0 and y toward +90°. A scan runs along y
    at x = 0, and depth is −x. For a grid, x and y are the array's own.

    Attributes:
        values: One row for each of `y_m`, and one column for each of `x_m`.
        range_m: The range to the origin that was taken out; for a scan, an offset of time zero as a range.
        kind: turntable (bistatic arcs too), scan or grid.
        z_m: For a grid, the height of the imaged plane along its normal.
        distance_m: From the antennas to the origin; None for plane waves.
        notes: What was done and assumed.
        warnings: What may make the image mislead.
    """

    x_m: RealArray
    y_m: RealArray
    values: ComplexArray
    range_m: float
    kind: Kind = "turntable"
    z_m: float = 0.0
    distance_m: float | None = None
    calibrated: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Image of a {self.kind}: {len(self.x_m)} × {len(self.y_m)} pixels>"

    @property
    def db(self) -> RealArray:
        """20 log10 of the magnitude: dBsm, if the data are calibrated."""
        return decibels(self.values)

    def peaks(self, within_db: float = 10.0) -> list[Peak]:
        """The local maxima that are at most `within_db` below the strongest, strongest first.

        They are not a count: coupling puts ghosts between elements, and close ones merge.
        """
        level = self.db
        rows, columns = (size - 2 for size in level.shape)
        inner = level[1:-1, 1:-1]
        is_peak = inner >= level.max() - within_db
        for down, across in np.ndindex(3, 3):
            other = level[down : down + rows, across : across + columns]
            # Of two equal neighbours, one counts.
            is_peak &= inner > other if (down, across) < (1, 1) else inner >= other
        found = []
        for row, column in np.argwhere(is_peak) + 1:
            x, x_gain = _vertex(self.x_m, level[row], column)
            y, y_gain = _vertex(self.y_m, level[:, column], row)
            found.append(Peak(x, y, float(level[row, column]) + x_gain + y_gain))
        return sorted(found, key=lambda peak: -peak.db)


def decibels(values: ComplexArray) -> RealArray:
    """20 log10 of the magnitude, finite even for zero."""
    return 20 * np.log10(np.maximum(np.abs(values), np.finfo(float).tiny))


def _vertex(axis: RealArray, level: RealArray, index: int) -> tuple[float, float]:
    """The place of the parabola's top through three pixels, and its height over the middle one."""
    before, at, after = level[index - 1 : index + 2]
    shift = (before - after) / (2 * (before - 2 * at + after))
    return float(axis[index] + shift * (axis[1] - axis[0])), float((after - before) * shift / 4)
