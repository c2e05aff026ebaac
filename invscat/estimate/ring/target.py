"""A ring of known count and radius under an unknown cover."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.ring.geometry import ElectricalRing
from forward.ring.guides import guide_coefficients
from forward.ring.series import cosine_coefficients
from invscat.estimate.channels import Channel
from invscat.estimate.priors import Fixed, LogNormal, LogUniform, Parameter, Prior, Uniform
from invscat.estimate.problem import Point, Problem, Values
from invscat.estimate.target import Target

THICKNESS_WAVELENGTHS = (0.005, 0.6)
PERMITTIVITIES = (1.02, 12.0)
FILLS = (0.08, 0.95)
HIGHEST_PERMITTIVITY = 100.0


@dataclass(frozen=True)
class Ring(Target):
    """The harmonic series, with its phase at the driven aperture.

    Attributes:
        higher_modes: Whether the aperture's field follows from the guide's modes, rather than being uniform.
        bare: Whether there is no cover.
        cover: Words that tell this peak of the posterior from its rivals.
    """

    elements: int
    higher_modes: bool = False
    bare: bool = False
    cover: str = "a dielectric cover"

    @property
    def label(self) -> str:
        kind = "open guides" if self.higher_modes else "uniform apertures"
        return f"{self.elements} {kind} {'with no cover' if self.bare else 'under ' + self.cover}"

    @property
    def count(self) -> int:
        return self.elements

    @property
    def model_error(self) -> Prior:
        return LogNormal(0.015, 1.2)

    def log_prior(self, problem: Problem) -> float:
        return float(np.log(0.05 if self.bare else 0.4))

    def parameters(self, problem: Problem, start: Point) -> dict[str, Parameter]:
        thinnest, thickest = (problem.shortest_wavelength * limit for limit in THICKNESS_WAVELENGTHS)
        narrowest, widest = (2 * np.pi * fill / self.elements for fill in FILLS)
        parameters = {
            "radius_m": Parameter(problem.options.priors["radius_m"]),
            "aperture_m": Parameter(Uniform(narrowest, widest), per="radius_m"),
            "incidence_error_deg": Parameter(Fixed(0.0)),
        }
        if not self.bare:
            parameters["cover_thickness_m"] = Parameter(Uniform(thinnest, thickest))
            parameters["permittivity"] = Parameter(LogUniform(*PERMITTIVITIES))
        if any(channel.measurement.azimuth_deg is not None for channel in problem.channels):
            facing = start.get("orientation_deg", 0.0)
            parameters["orientation_deg"] = Parameter(Uniform(facing - 180, facing + 180))
        return parameters

    def field(self, problem: Problem, channel: Channel, values: Values) -> ComplexArray:
        k, radius = wavenumber(channel), values["radius_m"][:, None]
        fill = values["aperture_m"][:, None] * self.elements / (2 * np.pi * radius)
        thickness = np.maximum(values.get("cover_thickness_m", np.zeros(1)), 0)[:, None]
        permittivity = np.clip(values.get("permittivity", np.ones(1)), 1, 4 * HIGHEST_PERMITTIVITY)[:, None]
        sizes = np.broadcast_arrays(k * radius, k * (radius + thickness), np.clip(fill, 0.01, 1), np.sqrt(permittivity))
        # Most of a Jacobian's trials change only the instrument.
        distinct, which = np.unique(np.hstack(sizes), axis=0, return_inverse=True)
        coefficients = guide_coefficients if self.higher_modes else cosine_coefficients
        series = coefficients(ElectricalRing(self.elements, *distinct.T[:, :, None]))[which.ravel()]
        is_turned = channel.measurement.azimuth_deg is not None
        shift = np.radians(-values["orientation_deg"] if is_turned else values["incidence_error_deg"])[:, None]
        order = np.arange(series.shape[1])
        cosine, sine = _harmonics(channel, -(-len(order) // 64) * 64)[:, : len(order)]
        pattern = _product(series * np.cos(order * shift), cosine)
        if shift.any():
            pattern -= _product(series * np.sin(order * shift), sine)
        if channel.kind == "amplitude":
            return pattern
        return pattern * np.exp(-1j * k * radius * np.cos(np.radians(channel.angle_deg) + shift))

    def penalties(self, problem: Problem, values: Values) -> Sequence[RealArray]:
        fill = values["aperture_m"] * self.elements / (2 * np.pi * values["radius_m"])
        excesses = [fill - 1, 1 - values.get("permittivity", np.ones_like(fill))]
        return [np.maximum(excess, 0) / 0.005 for excess in excesses]

    def error_coordinates(self, problem: Problem, channel: Channel, values: Values) -> RealArray:
        # Guided waves carry a flaw's effect a few wavelengths from the driven element.
        return np.radians(channel.angle_deg)[None] * min(wavenumber(channel) * values["radius_m"][0] / 2, 10)


def wavenumber(channel: Channel) -> float:
    """In radians a metre, at the channel's one frequency."""
    return 2 * np.pi * channel.band_hz[1] / SPEED_OF_LIGHT


@lru_cache(maxsize=32)
def _harmonics(channel: Channel, orders: int) -> RealArray:
    phase = np.outer(np.arange(orders), np.radians(channel.angle_deg))
    return np.array([np.cos(phase), np.sin(phase)])


def _product(coefficients: ComplexArray, table: RealArray) -> ComplexArray:
    return coefficients.real.copy() @ table + 1j * (coefficients.imag.copy() @ table)
