"""The voltages that distant or nearby antennas induce on the wires. By reciprocity, they also give the echo."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from forward.constants import FREE_SPACE_IMPEDANCE, ComplexArray, RealArray
from forward.moments.points import Points, Sources, phasor, phasors, times
from forward.moments.segments import dot, norm
from forward.target import GroundPlane

RADIATION = -1j * FREE_SPACE_IMPEDANCE / np.sqrt(4 * np.pi)
"""Times the wavenumber, this turns the reaction vᵀx into √σ in metres."""
_MOST_FIELDS = 500_000
# The step for central differences of a nearby antenna's field, in radians of phase.
_STEP = 1e-4


def views_at_once(points: Points) -> int:
    """How many antennas to take together, so that their fields need little memory."""
    return max(_MOST_FIELDS // max(points.current.shape), 32)


@dataclass(frozen=True)
class Antennas:
    """An H and a V antenna at each of the `angles` (view, azimuth and elevation) in degrees.

    Each would give 1 V/m at the origin in free space. At a `distance` in metres they are short dipoles, and otherwise
    their waves are plane. Nothing passes the `ground`.
    """

    angles: RealArray
    distance: float | None = None
    ground: GroundPlane | None = None

    @cached_property
    def axes(self) -> tuple[RealArray, RealArray]:
        """Unit vectors toward the antennas (view, xyz) and along their fields (view, 2, xyz; 0 behind the ground)."""
        (cos_a, cos_e), (sin_a, sin_e) = np.cos(np.radians(self.angles.T)), np.sin(np.radians(self.angles.T))
        toward = np.transpose([cos_e * cos_a, cos_e * sin_a, sin_e])
        fields = np.array([[-sin_a, cos_a, 0 * cos_a], [-sin_e * cos_a, -sin_e * sin_a, cos_e]]).transpose(2, 0, 1)
        if self.ground is not None:
            fields = fields * (toward @ self.ground.normal > -1e-12)[:, None, None]
        return toward, fields

    def volts(self, points: Points, wavenumbers: RealArray) -> Iterator[ComplexArray]:
        """Yield the volts induced on each basis function, as (function, view × polarization), at each wavenumber."""
        for direct, *images in zip(*(self.along(one, wavenumbers) for one in points.sources), strict=True):
            yield times(points.tested, direct + images[0] if images else direct)

    def along(self, sources: Sources, wavenumbers: RealArray) -> Iterator[ComplexArray]:
        """Yield the tangential field in V/m, as (point, view × polarization), at each wavenumber."""
        toward, fields = self.axes
        if self.distance is not None:
            yield from (self._dipole_field(sources, k, self.distance) for k in wavenumbers)
            return
        projections = sources.sign * sources.tangent @ fields.reshape(-1, 3).T
        for wave in phasors(sources.place @ toward.T, wavenumbers):
            yield wave.repeat(2, axis=1) * projections

    def rates(self, sources: Sources, k: float) -> Callable[[RealArray, RealArray], ComplexArray]:
        """A function that maps the rates of the points' places and tangents to the rate of the tangential field."""
        toward, fields = self.axes
        if (distance := self.distance) is None:
            wave = sources.sign * phasor(k * sources.place @ toward.T).repeat(2, axis=1)
            toward, fields = k * toward.repeat(2, axis=0).T, fields.reshape(-1, 3).T
            moving = 1j * wave * (sources.tangent @ fields)
            return lambda velocity, turning: moving * (velocity @ toward) + wave * (turning @ fields)

        def by_differences(velocity: RealArray, turning: RealArray) -> ComplexArray:
            step = _STEP / max(k * np.abs(velocity).max(), 1)
            ahead, behind = (
                replace(sources, place=sources.place + signed * velocity, tangent=sources.tangent + signed * turning)
                for signed in (step, -step)
            )
            return (self._dipole_field(ahead, k, distance) - self._dipole_field(behind, k, distance)) / (2 * step)

        return by_differences

    def _dipole_field(self, sources: Sources, k: float, distance: float) -> ComplexArray:
        toward, fields = self.axes
        apart = sources.place[:, None] - distance * toward
        away = norm(apart)[..., None]
        radial = np.einsum("pvi,vni->pvn", apart, fields) * dot(apart, sources.tangent[:, None])[..., None] / away**2
        parallel = np.einsum("pi,vni->pvn", sources.tangent, fields)
        shape = parallel - radial + (3 * radial - parallel) * (1j / (k * away) + 1 / (k * away) ** 2)
        at_origin = 1 - 1j / (k * distance) - 1 / (k * distance) ** 2
        spreading = phasor(k * (distance - away)) * (sources.sign * distance / at_origin / away)
        return (shape * spreading).reshape(len(apart), -1)


def far_field(
    points: Points, ground: GroundPlane | None, wavenumber: float, amperes: ComplexArray, angles: RealArray
) -> ComplexArray:
    """The H and V moments in A·m (view, 2) of one current distribution, as seen from the `angles`."""
    moments, step = points.current @ amperes, views_at_once(points)
    result = np.zeros((len(angles), 2), dtype=complex)
    for start in range(0, len(angles), step):
        toward, fields = Antennas(angles[start : start + step], ground=ground).axes
        for one in points.sources:
            vectors = phasor(toward @ (wavenumber * one.place.T)) @ (one.sign * moments[:, None] * one.tangent)
            result[start : start + step] += np.einsum("vi,vni->vn", vectors, fields)
    return result


def spread_angles(count: int) -> RealArray:
    """Azimuths and elevations in degrees, evenly spread over the sphere on a Fibonacci spiral."""
    steps = np.arange(count) + 0.5
    return np.column_stack([180 * (3 - np.sqrt(5)) * steps % 360, np.degrees(np.arcsin(1 - 2 * steps / count))])
