"""A ring of apertures of known count and radius under an unknown dielectric cover, seen in one element's pattern."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

import forward
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.ring.geometry import ElectricalRing
from forward.ring.guides import guide_coefficients
from forward.ring.series import cosine_coefficients
from invscat.model.arrangement import Arrangement
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.moves import Effort, Fitted, Move, one_move, with_parts
from invscat.model.notes import Note
from invscat.model.parameters import Parameter, model_error
from invscat.model.part import Element, Quantiles
from invscat.model.priors import Fixed, LogUniform, Normal, Uniform
from invscat.model.problem import Point, Problem, Values, batch_size
from invscat.text.units import engineering

COVER = ("cover_thickness_m", "permittivity")
HIGHEST_PERMITTIVITY = 100.0

_THICKNESS_WAVELENGTHS = (0.005, 0.6)
_PERMITTIVITIES = (1.02, 12.0)
_FILLS = (0.08, 0.95)
# The guide modes that the model leaves out act like a cover that differs by about this share.
_TRUNCATION = 0.004


@dataclass(frozen=True)
class RingElement(Element):
    """The ring's element pattern from its harmonic series, with the phase referred to the driven aperture.

    Attributes:
        higher_modes: Whether the aperture's field follows from the guide's modes, rather than being uniform.
        bare: Whether there is no cover.
    """

    kind = None
    # Element patterns are so alike that a quite wrong cover can come within a tenth of one.
    unmodelled_misfit = 0.13
    signed = ("orientation_deg", "incidence_error_deg")
    takes_priors = ("radius_m", "aperture_m", *COVER, "higher_modes", *signed)

    elements: int
    higher_modes: bool = False
    bare: bool = False

    def noun(self, plural: bool) -> str:
        kind = "open guides" if self.higher_modes else "uniform apertures"
        return f"{self.elements} {kind} {'with no cover' if self.bare else 'under a dielectric cover'}"

    def remark(self, point: Point) -> str:
        return "" if self.bare else f" ({engineering(point[COVER[0]], 'm')}, permittivity {point[COVER[1]]:.3g})"

    def count(self, model: Model) -> int:
        return self.elements

    def log_prior(self, problem: Problem, model: Model) -> float:
        return float(np.log(0.05 if self.bare else 0.4))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        thinnest, thickest = (problem.shortest_wavelength * limit for limit in _THICKNESS_WAVELENGTHS)
        narrowest, widest = (2 * np.pi * fill / self.elements for fill in _FILLS)
        parameters = {
            "radius_m": Parameter(problem.options.priors["radius_m"], systematic=0.3),
            "aperture_m": Parameter(Uniform(narrowest, widest), per="radius_m", systematic=0.3),
            "incidence_error_deg": Parameter(Fixed(0.0)),
            "model_error": model_error(0.01, 0.8),
        }
        if not self.bare:
            parameters["cover_thickness_m"] = Parameter(Uniform(thinnest, thickest), systematic=0.3)
            parameters["permittivity"] = Parameter(LogUniform(*_PERMITTIVITIES), systematic=0.3)
            for name in COVER if self.higher_modes else ():
                parameters[f"{name}_error"] = Parameter(Normal(0, _TRUNCATION), discrepancy=True)
        if any("azimuth_deg" in channel.directions for channel in problem.channels):
            facing = start.get("orientation_deg", 0.0)
            parameters["orientation_deg"] = Parameter(Uniform(facing - 180, facing + 180), systematic=0.25)
        return parameters

    def penalties(self, problem: Problem, model: Model, values: Values) -> Sequence[RealArray]:
        fill = values["aperture_m"] * self.elements / (2 * np.pi * values["radius_m"])
        excesses = [fill - 1, 1 - values.get("permittivity", np.ones_like(fill))]
        return [np.maximum(excess, 0) / 0.005 for excess in excesses]

    def scatter(self, arrangement: Arrangement) -> ComplexArray:
        channel, values = arrangement.channel, arrangement.values
        radius = values["radius_m"][:, None]
        fill = values["aperture_m"][:, None] * self.elements / (2 * np.pi * radius)
        thickness, permittivity = (
            (values.get(name, np.full(1, bare)) * np.exp(values.get(f"{name}_error", 0.0)))[:, None]
            for name, bare in zip(COVER, (0.0, 1.0), strict=True)
        )
        index = np.sqrt(np.clip(permittivity, 1, 4 * HIGHEST_PERMITTIVITY))
        is_turned = "azimuth_deg" in channel.directions
        shift = np.radians(-values["orientation_deg"] if is_turned else values["incidence_error_deg"])[:, None]
        pattern = np.empty((arrangement.size, len(channel.data)), dtype=complex)
        for column, k in enumerate(2 * np.pi * channel.grid.frequency_hz / SPEED_OF_LIGHT):
            sizes = np.broadcast_arrays(
                k * radius, k * (radius + np.maximum(thickness, 0)), np.clip(fill, 0.01, 1), index
            )
            distinct, which = np.unique(np.hstack(sizes), axis=0, return_inverse=True)
            coefficients = guide_coefficients if self.higher_modes else cosine_coefficients
            series = coefficients(ElectricalRing(self.elements, *distinct.T[:, :, None]))[which.ravel()]
            order = np.arange(series.shape[1])
            cosine, sine = _harmonics(channel, column, -(-len(order) // 64) * 64)[:, : len(order)]
            own = _product(series * np.cos(order * shift), cosine)
            pattern[:, channel.grid.column == column] = (
                own - _product(series * np.sin(order * shift), sine) if shift.any() else own
            )
        arrangement.solver.cost[channel] = 150.0
        arrangement.problem.spend(150 * arrangement.size * len(channel.grid.frequency_hz))
        if channel.kind == "amplitude":
            return pattern
        return pattern * np.exp(-1j * channel.wavenumber * radius * np.cos(np.radians(channel.angle_deg) + shift))

    def bodies(self, arrangement: Arrangement) -> list[forward.Element]:
        """The apertures as outlines. The first, which is the driven one, faces x."""
        radius, width = (arrangement.values[name][0] for name in ("radius_m", "aperture_m"))
        centres = 2 * np.pi * np.arange(self.elements)[:, None] / self.elements
        turns = centres + width / radius * np.array([0, -0.5, 0.5])
        points = radius * np.stack([np.cos(turns), np.sin(turns), 0 * turns], axis=-1)
        return [
            forward.Element(str(number), kind="aperture", place=centre, outline=[(start, end)])
            for number, (centre, start, end) in enumerate(points, 1)
        ]

    def error_coordinates(self, arrangement: Arrangement) -> RealArray:
        # Guided waves carry a defect's effect a few wavelengths from the driven element.
        channel = arrangement.channel
        turns = np.radians(channel.angle_deg) * np.minimum(
            channel.wavenumber * arrangement.values["radius_m"][0] / 2, 10
        )
        return np.array([turns, 3.0 * channel.grid.column])

    def moves(self, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        if effort is Effort.LOCAL and "higher_modes" not in fitted.problem.options.priors:
            yield one_move("modes", with_parts(fitted, replace(self, higher_modes=not self.higher_modes)), steps=10)

    def quantities(self, problem: Problem, model: Model, draws: Values) -> dict[str, RealArray]:
        size = batch_size(draws)
        return dict(zip(COVER, (np.zeros(size), np.ones(size)), strict=True)) if self.bare else {}

    def obstacle(self, fitted: Fitted, name: str, quantiles: Quantiles) -> Note | None:
        if name == "count":
            tops = (_THICKNESS_WAVELENGTHS[1] * fitted.problem.shortest_wavelength, _PERMITTIVITIES[1])
            for other, top in zip(COVER, tops, strict=True):
                at_top = fitted.point.get(other, 0) > 0.98 * top and other not in fitted.problem.options.priors
                if at_top and fitted.misfit.least > 0:
                    return Note("top_of_range", name=other)
        return Note("no_cover") if name == "permittivity" and not fitted.point.get(COVER[0]) else None

    def warnings(self, fitted: Fitted, draws: Values) -> Iterator[Note]:
        logs = np.log(np.maximum([draws[name] for name in COVER], 1e-12))
        if np.ptp(logs, axis=1).all() and abs(correlation := np.corrcoef(logs)[0, 1]) > 0.8:
            yield Note("cover_trades", correlation=correlation, slope=np.polyfit(logs[0], logs[1], 1)[0])
        if fitted.point["aperture_m"] > fitted.problem.shortest_wavelength / 2:
            yield Note("wide_aperture")

    def advice(self, fitted: Fitted, quantiles: Quantiles) -> Iterator[Note]:
        low, _, high = quantiles("cover_thickness_m")
        if high > 1.1 * low:
            if not isinstance(fitted.problem.options.priors.get("aperture_m"), Fixed):
                yield Note("state_aperture")
            if not fitted.problem.has_phase:
                yield Note("record_phase")
            yield Note("another_frequency")


@lru_cache(maxsize=32)
def _harmonics(channel: Channel, column: int, orders: int) -> RealArray:
    phase = np.outer(np.arange(orders), np.radians(channel.angle_deg[channel.grid.column == column]))
    return np.array([np.cos(phase), np.sin(phase)])


def _product(coefficients: ComplexArray, table: RealArray) -> ComplexArray:
    return coefficients.real.copy() @ table + 1j * (coefficients.imag.copy() @ table)
