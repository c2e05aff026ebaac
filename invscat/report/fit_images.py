"""A result's data, fit and residual as images on one grid, and the fitted scene in that grid's frame."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.estimate.outline import Frame
from invscat.estimate.result import Answer
from invscat.imaging import Image, form_image
from invscat.imaging.aperture import FEWEST_VIEWS, Aperture, count_views, require_views
from invscat.imaging.autofocus import resolution
from invscat.imaging.focusing import image_of, scan_reach
from invscat.imaging.forming import axes_over, scan_axes
from invscat.imaging.windows import DEFAULT_WINDOW


@dataclass(frozen=True, eq=False)
class FitImages:
    """The measured, fitted and residual `images` of one curve, and `bodies` as lines (line, end, xy) in their frame.

    Each of the "elements" is a line of no length, at its centre.
    """

    aperture: Aperture
    images: Mapping[str, Image]
    bodies: Mapping[str, RealArray]


def richest_curve(result: Answer) -> int:
    """The index of the complex curve that has the most views."""
    sizes = [(one.measurement.kind == "complex", count_views(one.measurement)) for one in result.curves]
    return sizes.index(max(sizes)) if sizes else 0


def aperture_of(result: Answer, curve: int) -> Aperture:
    """The aperture of a curve. Raises InputError with the reason if the curve has no image."""
    if not -len(result.curves) <= curve < len(result.curves):
        raise InputError(f"there is no curve {curve}: this result has {len(result.curves)}, numbered from 0")
    measurement = result.curves[curve].repaired
    if result.geometry == "ring":
        raise InputError("there is no image, because an element pattern is not an echo")
    if measurement.kind == "amplitude":
        raise InputError("there is no image, because the fit used magnitudes only, and it is phase that places an echo")
    if count_views(measurement) < FEWEST_VIEWS <= max(map(count_views, result.measurements), default=0):
        raise InputError(
            "there is no image of the fit, because each view has a gain and a range of its own; "
            "'invscat image' draws the data"
        )
    if measurement.kind == "transient":
        raise InputError("there is no image from a single angle, only an echo train")
    require_views(aperture := Aperture.of(measurement, DEFAULT_WINDOW))
    return aperture


def fit_images(result: Answer, curve: int) -> FitImages:
    """A curve's images, focused at the fit's range. Without that range, they are autofocused and have no marks."""
    aperture, shown = aperture_of(result, curve), result.curves[curve]
    placed: dict[str, RealArray] = {}
    if (target := result.target) and len(frames := result.outline.get("frames", ())) == len(result.curves):
        frame, is_grid = Frame(*frames[curve].tolist()), aperture.kind == "grid"
        # A grid's own x and y are the outline's y and z.
        plane = slice(1, 3) if is_grid else slice(2)
        centres = np.array([[element.centre] * 2 for element in target.elements])
        bodies = {"elements": centres} | {body.name: body.lines for body in target.surroundings}
        if "poses" in result.illumination:
            pose, frame = result.illumination["poses"][curve], frame._replace(orientation_deg=0.0)
            bodies = {name: lines @ pose[:, :3].T + pose[:, 3] for name, lines in bodies.items()}
        placed = {name: frame.placed(lines, is_grid)[..., plane] for name, lines in bodies.items()}
        range_m, height = frame.range_m, frame.x_m if is_grid else 0.0
        if aperture.kind == "scan" and (period := aperture.period_m):
            # The fit's range is any of its aliases; the scan's gate says which is meant.
            range_m += period * round((sum(scan_reach(aperture)) / 2 - range_m + frame.x_m) / period)
        distance = None if aperture.kind == "scan" else frame.distance_m or None
        axes = _scan_axes(aperture, range_m, placed) if aperture.kind == "scan" else _scene_axes(aperture, placed)
    elif aperture.kind == "scan":
        range_m, height, distance, axes = 0.0, 0.0, None, scan_axes(aperture)
    else:
        found = form_image(shown.repaired)
        range_m, height, distance, axes = found.range_m, found.z_m, None, (found.x_m, found.y_m)
    measured, fitted = (image_of(aperture, *axes, range_m, distance, height, values) for values in (None, shown.best))
    residual = replace(measured, values=measured.values - fitted.values)
    return FitImages(aperture, {"measured": measured, "fitted": fitted, "residual": residual}, placed)


def _scene_axes(aperture: Aperture, placed: Mapping[str, RealArray]) -> tuple[RealArray, RealArray]:
    points = np.vstack([wires.reshape(-1, 2) for wires in placed.values()])
    low, high = points.min(axis=0), points.max(axis=0)
    half = 0.6 * (high - low).max() + max(3 * resolution(aperture).min(), 2 * np.pi / sum(aperture.band))
    return axes_over(aperture, (low + high) / 2 - half, (low + high) / 2 + half)


def _scan_axes(aperture: Aperture, range_m: float, placed: Mapping[str, RealArray]) -> tuple[RealArray, RealArray]:
    """Axes that cover the whole scan, and any element beyond its ends."""
    x, y = scan_axes(aperture, range_m)
    along, margin = placed["elements"][..., 1], 8 * (y[1] - y[0])
    return x, np.linspace(min(y[0], along.min() - margin), max(y[-1], along.max() + margin), len(y))
