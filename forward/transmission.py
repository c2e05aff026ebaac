"""A target as it transmits: impedance, SWR, currents and gain."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from forward.checks import broadcast, finite_array, frequency_array, require_positive, require_refinement
from forward.constants import FREE_SPACE_IMPEDANCE, ComplexArray, RealArray
from forward.parallel import AnyTarget, as_target
from forward.target import Target

if TYPE_CHECKING:
    from forward.moments.equations import Equations


@dataclass(frozen=True)
class Transmission:
    """The solution with all of a target's sources on. Volts and amperes are peak values.

    Attributes:
        frequency_hz: The frequencies as given. Every result's shape starts with theirs.
        voltage: The voltage across each port, as (..., port).
        current: The current from each port into the antenna and its network, as (..., port).
    """

    frequency_hz: RealArray
    voltage: ComplexArray
    current: ComplexArray
    _equations: "Equations" = dataclasses.field(repr=False)
    _amperes: ComplexArray = dataclasses.field(repr=False)

    @classmethod
    def of(cls, equations: "Equations", frequency_hz: RealArray) -> "Transmission":
        """Solve equations that were made for these frequencies. Use `transmit` instead, which makes them."""
        from forward.moments.circuit import Circuit
        from forward.moments.solution import solutions

        circuit, unknowns, amperes = Circuit(equations.mesh.target, transmitting=True), [], []
        distinct, which = np.unique(frequency_hz, return_inverse=True)
        for solution in solutions(equations, circuit, distinct):
            found = solution.circuit(circuit.sources[:, None])[:, 0]
            unknowns.append([found[circuit.port_volts], -found[circuit.port_amperes]])
            amperes.append(solution.driven @ found[: solution.gaps.shape[1]])
        volts, into = np.swapaxes(unknowns, 0, 1)[:, which]
        return cls(frequency_hz, volts, into, equations, np.array(amperes)[which])

    def __getitem__(self, index: int | list[int]) -> "Transmission":
        """The solution at the frequencies with these indices."""
        arrays = ("frequency_hz", "voltage", "current", "_amperes")
        return dataclasses.replace(self, **{name: np.asarray(getattr(self, name)[index]) for name in arrays})  # type: ignore[arg-type]

    @property
    def _is_driven(self) -> np.ndarray:
        return np.array([port.source != 0 for port in self._equations.mesh.target.ports])

    @property
    def impedance_ohm(self) -> ComplexArray:
        """The active impedance (..., port): what each source sees while all are on. NaN at a port without one."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(self._is_driven, self.voltage / self.current, np.nan)

    def swr(self, reference_ohm: float = 50.0) -> RealArray:
        """The standing-wave ratio (..., port) on a line of that impedance; infinite where a port returns power."""
        require_positive(reference_ohm=reference_ohm)
        with np.errstate(divide="ignore", invalid="ignore"):
            reflection = np.abs((self.impedance_ohm - reference_ohm) / (self.impedance_ohm + reference_ohm))
            return (1 + reflection) / np.maximum(1 - reflection, 0)

    @property
    def input_power_w(self) -> RealArray:
        """The power in watts that all the sources together deliver."""
        return np.sum((self.voltage * self.current.conj()).real[..., self._is_driven], axis=-1) / 2

    def currents(self, positions: ArrayLike) -> ComplexArray:
        """Amperes (..., wire, position) toward each wire's end, at `positions` from 0 at its start to 1 at its end."""
        places = np.atleast_1d(finite_array("positions", positions))
        if places.ndim != 1 or not places.size or places.min() < 0 or places.max() > 1:
            raise ValueError("positions are a list of numbers from 0 at a wire's start to 1 at its end")
        mesh, amperes = self._equations.mesh, self._amperes.reshape(-1, self._equations.size)
        sampled = mesh.sampled(places) @ (self._equations.functions @ amperes.T)
        return sampled.T.reshape(*self.frequency_hz.shape, len(mesh.wires), len(places))

    def field(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> ComplexArray:
        """The far field's H and V parts, whose squares add up to the gain. The phase is at the origin.

        The shape is that of the frequencies, then that of the angles, and then 2.
        """
        angles = np.stack(broadcast(azimuth_deg=azimuth_deg, elevation_deg=elevation_deg), axis=-1)
        fields = [self._field(index, angles.reshape(-1, 2)) for index in np.ndindex(self.frequency_hz.shape)]
        return np.reshape(fields, self.frequency_hz.shape + angles.shape)

    def gain_dbi(self, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> RealArray:
        """The gain in dBi, with every loss except mismatch. Its shape is the frequencies' and then the angles'."""
        with np.errstate(divide="ignore"):
            return 10 * np.log10(np.sum(np.abs(self.field(azimuth_deg, elevation_deg)) ** 2, axis=-1))

    def peak(self) -> tuple[RealArray, RealArray, RealArray]:
        """The greatest gain in dBi in any direction, and its azimuth and elevation in degrees, at each frequency."""
        from forward.moments.equations import wavenumber_of
        from forward.moments.peak import strongest_direction

        found = []
        for index in np.ndindex(self.frequency_hz.shape):
            k, amperes = float(wavenumber_of(self.frequency_hz[index])), self._amperes[index]
            angles = strongest_direction(self._equations, k, amperes)
            with np.errstate(divide="ignore"):
                found.append([10 * np.log10(np.sum(np.abs(self._field(index, angles[None])) ** 2)), *angles])
        gain, azimuth, elevation = np.transpose(found).reshape(3, *self.frequency_hz.shape)
        return gain, azimuth, elevation

    def _field(self, index: tuple[int, ...], angles: RealArray) -> ComplexArray:
        from forward.moments.antennas import far_field
        from forward.moments.equations import wavenumber_of

        k, power = float(wavenumber_of(self.frequency_hz[index])), self.input_power_w[index]
        if not power > 0:
            raise ValueError(f"the sources deliver no power at {self.frequency_hz[index]:g} Hz, so there is no gain")
        moments = far_field(self._equations.points, self._equations.mesh.target.ground, k, self._amperes[index], angles)
        return -1j * k * np.sqrt(FREE_SPACE_IMPEDANCE / (8 * np.pi * power)) * moments


def require_source(target: Target) -> None:
    """Raise ValueError unless the target has a port with a source."""
    if not any(port.source for port in target.ports):
        raise ValueError("the target has no port with a source, so it cannot transmit")


def transmit(target: AnyTarget, frequency_hz: ArrayLike, *, refinement: float | None = None) -> Transmission:
    """Drive the target's ports with their sources. `refinement` makes the mesh finer by a factor from 1 to 8."""
    from forward.moments.echo import equations_for

    require_refinement(refinement)
    described, frequency = as_target(target), frequency_array(frequency_hz)
    require_source(described)
    if not frequency.size:
        raise ValueError("give at least one frequency")
    return Transmission.of(equations_for(described, np.unique(frequency), refinement), frequency)
