"""The target as plain arrays, and where it stands in each measurement's frame."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

import forward
from forward.constants import RealArray
from invscat.inference.fit import Fit
from invscat.model.channels import Channel
from invscat.model.problem import batch


class Frame(NamedTuple):
    """What places the scene in one curve's frame: a row of the outline's "frames".

    The scene is turned by `orientation_deg`, about z or for a grid about its normal x, and then moved by the offset.
    `distance_m` is zero for plane waves.
    """

    orientation_deg: float
    x_m: float
    y_m: float
    z_m: float
    range_m: float
    distance_m: float

    def placed(self, points: RealArray, is_grid: bool) -> RealArray:
        """The outline's `points` (..., xyz) in that frame."""
        moved, first = np.array(points, dtype=float), int(is_grid)
        turned = (moved[..., first] + 1j * moved[..., first + 1]) * np.exp(1j * np.radians(self.orientation_deg))
        moved[..., first], moved[..., first + 1] = turned.real, turned.imag
        return moved + np.array([self.x_m, self.y_m, self.z_m])


def bodies(outline: Mapping[str, RealArray]) -> dict[str, RealArray]:
    """The elements and what stands near them: the entries that are (wire, end, xyz)."""
    return {name: wires for name, wires in outline.items() if name not in ("looks", "frames")}


def farthest_ends(body: forward.Element) -> RealArray:
    """Two points (end, xyz) that span a body: a straight one's tips."""
    points = body.lines.reshape(-1, 3)
    last = points[::-1][np.linalg.norm(points[::-1] - points[0], axis=1).argmax()]
    return np.array([points[np.linalg.norm(points - last, axis=1).argmax()], last])


def outline_of(fit: Fit, target: forward.Target) -> dict[str, RealArray]:
    """The arrays of `Answer.outline`, for a fit and its target."""
    values = batch(fit.point)
    arrangements = [fit.model.arrangement(fit.problem, channel, values) for channel in fit.problem.channels]
    outline = {"elements": np.array([farthest_ends(element) for element in target.elements])}
    outline |= {body.name: body.lines for body in target.surroundings}
    looks = np.unique(np.vstack([look[:, 0].T for one in arrangements for look in one.looks]).round(6), axis=0)
    # In order round the circle, so that a stride through them keeps both sides.
    looks = looks[np.argsort(np.arctan2(looks[:, 1], looks[:, 0]), kind="stable")]
    frames = np.array([_frame(fit, channel) for channel in fit.problem.channels], dtype=float)
    return outline | {"looks": looks[:: -(-len(looks) // 200)], "frames": frames}


def _frame(fit: Fit, channel: Channel) -> Frame:
    point, measurement = fit.point, channel.measurement
    is_grid = measurement.theta_deg is not None
    range_m = point.get(f"range_m{channel.suffix}", 0.0)
    if "scan_depth_m" in point:
        return Frame(point["scan_tilt_deg"], -point["scan_depth_m"], point["scan_centre_m"], 0.0, range_m, 0.0)
    turns = is_grid or measurement.position_m is not None or channel in fit.problem.on_turntable
    orientation = point.get("orientation_deg", 0.0) if turns else -point.get("incidence_error_deg", 0.0)
    if (turn := fit.model.arrangement(fit.problem, channel, batch(point)).turn) is not None:
        orientation = float(np.degrees(turn[0]))
    x, y, z = (point.get(f"centre_{axis}_m{channel.suffix}", 0.0) for axis in ("zxy" if is_grid else "xyz"))
    return Frame(orientation, x, y, z, range_m, point.get("distance_m", 0.0))
