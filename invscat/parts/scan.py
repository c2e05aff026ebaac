"""A monostatic antenna that moves along a straight line past the row."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from forward.constants import RealArray
from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.model.moves import Fitted, LayoutChange
from invscat.model.notes import Note
from invscat.model.parameters import Parameter
from invscat.model.part import EssentialPart, Part, Quantiles, Stage
from invscat.model.priors import LogUniform, Normal, Uniform
from invscat.model.problem import Point, Problem, Values
from invscat.parts.lattice import lattice_of


@dataclass(frozen=True)
class Scan(EssentialPart):
    """The row's centre is `scan_depth_m` from the line, abreast of `scan_centre_m`. It slopes by `scan_tilt_deg`."""

    role = "view"
    stage = Stage.VIEW
    signed = ("scan_centre_m", "scan_tilt_deg")
    takes_priors = ("scan_depth_m", *signed)

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        places = np.concatenate([channel.directions["position_m"] for channel in problem.channels])
        span, wavelength = float(np.ptp(places)), problem.shortest_wavelength
        own = {
            "scan_depth_m": Parameter(LogUniform(0.2 * wavelength, 50 * span + 10 * wavelength)),
            "scan_centre_m": Parameter(Uniform(places.min() - span / 4, places.max() + span / 4)),
            "scan_tilt_deg": Parameter(Normal(0, 30)),
        }
        if spacing := model.layout.parameters(problem, model, start).get("spacing_m"):
            # A scan resolves its elements one by one, so they may stand any number of wavelengths apart.
            own["spacing_m"] = replace(spacing, prior=LogUniform(0.05 * wavelength, 4 * span + wavelength))
        return own

    def penalties(self, problem: Problem, model: Model, values: Values) -> Sequence[RealArray]:
        """Nothing is known of elements beyond the scan, so the row is of those that the antenna passes over."""
        places = np.concatenate([channel.directions["position_m"] for channel in problem.channels])
        half = lattice_of(model).pitch(0, values) * ((model.layout.counts[0] or 1) - 1) / 2
        tilt = np.radians(values["scan_tilt_deg"])
        off_centre = values["scan_centre_m"] - (places.min() + places.max()) / 2
        beyond = np.abs(off_centre) + half * np.abs(np.cos(tilt)) - np.ptp(places) / 2
        above = half * np.abs(np.sin(tilt)) - values["scan_depth_m"]
        wavelength = problem.shortest_wavelength
        return [np.maximum(beyond / wavelength - 0.5, 0) / 0.1, np.maximum(above / wavelength, 0) / 0.1]

    def arrange(self, arrangement: Arrangement) -> None:
        from forward.scene.kernels import phasor

        values, channel = arrangement.values, arrangement.channel
        depth, tilt = values["scan_depth_m"][:, None], np.radians(values["scan_tilt_deg"])[:, None]
        along = channel.directions["position_m"] - values["scan_centre_m"][:, None]
        distance = np.hypot(depth, along)
        toward = depth * np.cos(tilt) + along * np.sin(tilt), along * np.cos(tilt) - depth * np.sin(tilt), 0 * along
        arrangement.looks, arrangement.distances = [np.array(toward) / distance], [distance]
        # The elements' echo is relative to the wave at the row's centre.
        arrangement.factor = arrangement.factor * phasor(-2 * distance * channel.wavenumber) * (depth / distance) ** 2

    def adapted(self, fitted: Fitted, change: LayoutChange) -> tuple[Part | None, Point]:
        point, tilt = fitted.point, np.radians(fitted.point["scan_tilt_deg"])
        return self, {
            "scan_centre_m": point["scan_centre_m"] + change.shift[1] * np.cos(tilt),
            "scan_depth_m": point["scan_depth_m"] + change.shift[1] * np.sin(tilt),
        }

    def obstacle(self, fitted: Fitted, name: str, quantiles: Quantiles) -> Note | None:
        if name == "spacing_m" and fitted.model.count == 1:
            return Note("one_element")
        return {"projected_spacing_m": Note("spacing_itself"), "orientation_deg": Note("needs_azimuths")}.get(name)

    def warnings(self, fitted: Fitted, draws: Values) -> Iterator[Note]:
        places, point = fitted.problem.channels[0].directions["position_m"], fitted.point
        reach = (fitted.model.layout.slots + 1) / 2 * point.get("spacing_m", 0.0)
        reach *= abs(np.cos(np.radians(point["scan_tilt_deg"])))
        if point["scan_centre_m"] - reach < places.min() or point["scan_centre_m"] + reach > places.max():
            yield Note("row_may_go_on")


def places_under_scan(arrangement: Arrangement) -> tuple[RealArray, RealArray]:
    """Each element's place along the scan, and its depth, as (batch, element) in metres."""
    values, centres = arrangement.values, arrangement.centres
    turned = (centres[..., 0] + 1j * centres[..., 1]) * np.exp(1j * np.radians(values["scan_tilt_deg"]))[:, None]
    return values["scan_centre_m"][:, None] + turned.imag, values["scan_depth_m"][:, None] - turned.real
