"""Where a row's elements stand, and from which angles each channel sees them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from forward.constants import RealArray
from invscat.estimate.channels import Channel
from invscat.estimate.priors import Fixed, LogUniform, Normal, Parameter, Prior, Uniform
from invscat.estimate.problem import Point, Problem, Values

WIDEST_SPACING_WAVELENGTHS = 40
NARROWEST_SPACING_WAVELENGTHS = 0.05
_MISSING_PROBABILITY = 0.05
_UNEVEN_PROBABILITY = 0.02


@dataclass(frozen=True)
class Layout:
    """A lattice of `slots`, with those in `missing` (counted from 0) empty.

    `jitter`, in spacings, is how far elements may stand from their slots. Such shifts have no mean and no trend, so
    the spacing stays that of the best-fitting lattice.
    """

    slots: int
    missing: tuple[int, ...] = ()
    jitter: float = 0.0

    @property
    def count(self) -> int:
        """The number of elements present."""
        return self.slots - len(self.missing)

    @property
    def is_uniform(self) -> bool:
        """Whether every slot holds an element, exactly."""
        return not (self.missing or self.jitter)

    @property
    def remark(self) -> str:
        """What sets this layout apart, to follow a noun."""
        gaps = f" (slot {' and '.join(str(slot + 1) for slot in self.missing)} of {self.slots} empty)"
        return gaps * bool(self.missing) + " (unevenly spaced)" * bool(self.jitter)

    @property
    def mirrored(self) -> "Layout":
        """The same row from its other end."""
        return replace(self, missing=tuple(sorted(self.slots - 1 - slot for slot in self.missing)))

    @cached_property
    def lattice(self) -> RealArray:
        """The occupied slots, in spacings from the lattice's centre."""
        return np.delete(np.arange(self.slots) - (self.slots - 1) / 2, list(self.missing))

    @cached_property
    def shift_modes(self) -> RealArray:
        """Orthonormal patterns of shifts (mode, element)."""
        if not self.jitter:
            return np.zeros((0, self.count))
        return np.linalg.qr(np.vander(self.lattice, 2), mode="complete")[0].T[2:]

    @property
    def shift_names(self) -> list[str]:
        """The parameters that multiply the `shift_modes`."""
        return [f"shift_{mode + 1}" for mode in range(len(self.shift_modes))]

    def places(self, values: Values) -> RealArray:
        """Positions in spacings: (element,) if the whole batch shares them, else (batch, element)."""
        if not self.shift_names:
            return self.lattice
        return self.lattice + np.column_stack([values[name] for name in self.shift_names]) @ self.shift_modes

    def log_prior(self, problem: Problem) -> float:
        """Each octave of counts is as likely as the next; flaws are rare, and as likely in any inner slot."""
        if self.slots == 1:
            return float(np.log(0.1))
        share = 0.8 / self.count / sum(1 / count for count in problem.options.counts if count > 1)
        for already in range(len(self.missing)):
            share *= _MISSING_PROBABILITY * (1 + 3 * already) * (already + 1) / (self.slots - 2 - already)
        return float(np.log(share * (_UNEVEN_PROBABILITY if self.jitter else 1)))

    def parameters(self, problem: Problem, start: Point) -> dict[str, Parameter]:
        """The unknowns of the row's place and direction."""
        priors: dict[str, Prior] = {}
        if self.slots > 1:
            wavelength = problem.shortest_wavelength
            widest = WIDEST_SPACING_WAVELENGTHS * wavelength
            priors["spacing_m"] = LogUniform(NARROWEST_SPACING_WAVELENGTHS * wavelength, widest)
            priors["incidence_error_deg"] = Fixed(0.0)
            priors |= dict.fromkeys(self.shift_names, Normal(0, self.jitter or 1))
            for channel in problem.blind:
                priors["projected_spacing_m" + channel.suffix] = LogUniform(0.005 * wavelength, widest)
            if problem.on_turntable:
                priors["orientation_deg"] = _half_turn(start.get("orientation_deg", 0.0))
        if problem.polarized:
            priors["polarization_deg"] = _half_turn(start.get("polarization_deg", 0.0))
        return {name: Parameter(prior) for name, prior in priors.items()}


def _half_turn(centre_deg: float) -> Prior:
    return Uniform(centre_deg - 90, centre_deg + 90)


def sines(problem: Problem, channel: Channel, values: Values) -> RealArray:
    """Sines (batch or 1, wave, point or 1) of the angles of incidence and, if bistatic, of observation."""
    if "spacing_m" not in values:
        return np.zeros((1, 1, 1))
    angle = channel.angle_deg[None, : None if channel.views > 1 else 1]
    if channel in problem.blind:
        projection = values["projected_spacing_m" + channel.suffix] / values["spacing_m"]
        if channel.measurement.bistatic_deg is None:
            return projection[:, None, None]
        angle = np.degrees(np.arcsin(np.minimum(projection, 1)))[:, None]
    elif channel in problem.on_turntable:
        angle = angle - values["orientation_deg"][:, None]
    elif values["incidence_error_deg"].any():
        angle = angle + values["incidence_error_deg"][:, None]
    bistatic = channel.coordinate("bistatic_deg")
    waves = [angle] if bistatic is None else [angle - bistatic / 2, angle + bistatic / 2]
    return np.sin(np.radians(np.stack(waves, axis=1)))


def polarization_factor(channel: Channel, direction_deg: RealArray) -> RealArray:
    """The share (batch, point) of the field that the antennas exchange with wires along `direction_deg`."""
    transmit, receive = channel.coordinate("polarization_deg"), channel.coordinate("receive_polarization_deg")
    assert transmit is not None
    sent = np.cos(np.radians(transmit - direction_deg[:, None]))
    return sent * (sent if receive is None else np.cos(np.radians(receive - direction_deg[:, None])))
