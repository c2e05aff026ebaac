"""The echo's derivatives, and a mesh that can be reused while a fit changes the target."""

import copy
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from forward.checks import frequency_array, require_count, require_refinement
from forward.constants import ComplexArray
from forward.networks import Feeder
from forward.parallel import AnyTarget, as_target
from forward.target import FeedNetwork, Target
from forward.transmission import Transmission, require_source
from forward.views import Views


@dataclass(frozen=True)
class ScatteringDerivatives:
    """The scattering matrix `echo` (..., 2, 2) in metres, and its derivatives on further axes.

    Bodies are the target's elements and then its surroundings. They turn and grow about their centres, as in
    `Element.moved`, while lines keep their lengths.

    Attributes:
        place: Per metre, as (..., 2, 2, body, xyz).
        turn: Per degree about each axis, as (..., 2, 2, body, xyz).
        size: Per unit of relative growth at fixed radii, as (..., 2, 2, body); 1 % longer changes it by `size` / 100.
        radius: Per unit of relative growth of the radii, as (..., 2, 2, body).
        load: Per ohm in each gap, in the order of the wires, as (..., 2, 2, gap).
        termination: Per ohm, as (..., 2, 2, port).
        ground: Per metre that the ground plane moves away, as (..., 2, 2); None if there is no ground.
    """

    echo: ComplexArray
    place: ComplexArray
    turn: ComplexArray
    size: ComplexArray
    radius: ComplexArray
    load: ComplexArray
    termination: ComplexArray
    ground: ComplexArray | None


class MeshedTarget:
    """A target with its mesh and basis currents, chosen once for the band that `frequency_hz` spans.

    `at` reuses them for a slightly different target, whose echo then changes smoothly and matches the derivatives.

    Args:
        target: A `Target`, `Scene`, `LinearArray`, `WireArray` or `Wire`.
        frequency_hz: The sweep, or its two ends.
        currents: The number of basis currents on each set of joined wires, besides one for each gap. By default, as
            many as leave the echo unchanged. A set with over 400 unknowns is not reduced.
        refinement: Makes the mesh finer by this factor, from 1 to 8.
    """

    def __init__(
        self,
        target: AnyTarget,
        frequency_hz: ArrayLike,
        *,
        currents: int | None = None,
        refinement: float | None = None,
    ) -> None:
        from forward.moments.echo import equations_for

        require_refinement(refinement)
        if currents is not None:
            require_count(currents=currents)
        frequency = np.unique(frequency_array(frequency_hz))
        if not frequency.size:
            raise ValueError("a mesh needs at least one frequency")
        self.band_hz = float(frequency[0]), float(frequency[-1])
        self._equations = equations_for(as_target(target), frequency, refinement, currents, reduce=True)

    @property
    def target(self) -> Target:
        """The target that is meshed."""
        return self._equations.mesh.target

    @property
    def unknowns(self) -> int:
        """The size of the matrix that is factorised at each frequency."""
        return self._equations.size

    def at(self, target: AnyTarget) -> "MeshedTarget":
        """Reuse this mesh for a target with the same wires, gaps and joints, but other places, sizes or loads."""
        moved, old = copy.copy(self), self._equations
        mesh = old.mesh.on(as_target(target))
        if (mesh.target.wires, mesh.target.ground) == (self.target.wires, self.target.ground):
            moved._equations = replace(old, mesh=mesh)
        else:
            moved._equations = old.of(mesh, old.functions, old.conductor)
        return moved

    def transmit(self, frequency_hz: ArrayLike) -> Transmission:
        """As `forward.transmit`, at frequencies within the band."""
        require_source(self.target)
        self._in_band(Views.of(frequency_hz, 0.0))
        return Transmission.of(self._equations, frequency_array(frequency_hz))

    def scattering_matrix(
        self,
        frequency_hz: ArrayLike,
        incidence_deg: ArrayLike,
        *,
        elevation_deg: ArrayLike = 0.0,
        observation_deg: ArrayLike | None = None,
        observation_elevation_deg: ArrayLike | None = None,
        distance: float | None = None,
    ) -> ComplexArray:
        """As `forward.scattering_matrix`, at frequencies within the band."""
        from forward.moments.echo import scattering_matrices

        views = Views.of(
            frequency_hz, incidence_deg, elevation_deg, observation_deg, observation_elevation_deg, distance
        )
        return scattering_matrices(self._equations, self._in_band(views)).reshape(*views.shape, 2, 2)

    def derivatives(
        self,
        frequency_hz: ArrayLike,
        incidence_deg: ArrayLike,
        *,
        elevation_deg: ArrayLike = 0.0,
        observation_deg: ArrayLike | None = None,
        observation_elevation_deg: ArrayLike | None = None,
        distance: float | None = None,
    ) -> ScatteringDerivatives:
        """The scattering matrix and its derivatives, from one factorisation at each frequency."""
        from forward.moments.derivatives import rates

        if any(isinstance(one, FeedNetwork) and isinstance(one.network, Feeder) for one in self.target.network):
            raise ValueError("a Feeder's lengths follow the elements; for derivatives, give it as TransmissionLines")
        views = Views.of(
            frequency_hz, incidence_deg, elevation_deg, observation_deg, observation_elevation_deg, distance
        )
        found = rates(self._equations, self._in_band(views))
        echo, motions, loads, terminations = (
            part.reshape(views.shape + part.shape[1:])
            for part in (found.echo, found.motions, found.loads, found.terminations)
        )
        ground = None if found.ground is None else found.ground.reshape(echo.shape)
        place, turn, size, radius = motions[..., :3], motions[..., 3:6], motions[..., 6], motions[..., 7]
        return ScatteringDerivatives(echo, place, turn, size, radius, loads, terminations, ground)

    def _in_band(self, views: Views) -> Views:
        if not views.size:
            raise ValueError("give at least one frequency and angle")
        (low, high), wanted = self.band_hz, views.distinct_hz
        if wanted[0] < low * (1 - 1e-9) or wanted[-1] > high * (1 + 1e-9):
            raise ValueError(f"the mesh is for {low:g} to {high:g} Hz, not for {wanted[0]:g} to {wanted[-1]:g} Hz")
        return views


def scattering_derivatives(
    target: AnyTarget,
    frequency_hz: ArrayLike,
    incidence_deg: ArrayLike,
    *,
    elevation_deg: ArrayLike = 0.0,
    observation_deg: ArrayLike | None = None,
    observation_elevation_deg: ArrayLike | None = None,
    distance: float | None = None,
    currents: int | None = None,
) -> ScatteringDerivatives:
    """`scattering_matrix` and its derivatives by every body's place, direction, size and loads, with no further solve.

    `currents` is as for `MeshedTarget`.
    """
    return MeshedTarget(target, frequency_hz, currents=currents).derivatives(
        frequency_hz,
        incidence_deg,
        elevation_deg=elevation_deg,
        observation_deg=observation_deg,
        observation_elevation_deg=observation_elevation_deg,
        distance=distance,
    )
