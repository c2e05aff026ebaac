"""A unit's echo and its derivatives, on meshes that every hypothesis about one design shares."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import forward
from forward.checks import ModelRangeWarning
from forward.constants import ComplexArray, RealArray
from invscat.model.channels import Channel
from invscat.parts.design.departures import COLUMNS, KINDS, LOADS, Failures, Nominal, stretched
from invscat.parts.design.pose import Sight

# Derivatives cost twenty echoes, and are used again until a body has moved by this share of its length, or the echo
# has changed by this share of itself. They are then still within about a tenth.
_FRESH_GEOMETRY, _FRESH_ECHO = 0.005, 0.06
_KEPT_DERIVATIVES, _KEPT_ECHOES = 4, 16
_LINE_STEP = 1e-6
# The changes that detune a wire about as much as 100 % of length does.
_UNITS = {"radius": 50.0, "slowing": 1.0}


@dataclass(frozen=True)
class _Derivatives:
    channel: Channel
    failures: Failures
    geometry: RealArray
    echo: ComplexArray
    slopes: ComplexArray


class UnitSolver:
    """Solves units of one design over a band. `warnings` gathers what the wire solver says of its range."""

    def __init__(self, nominal: Nominal, band_hz: tuple[float, float]) -> None:
        self.nominal, self.band_hz = nominal, band_hz
        self.warnings: dict[str, None] = {}
        self._meshes: dict[Failures, forward.MeshedTarget] = {}
        self._moved: dict[tuple, forward.MeshedTarget] = {}
        self._derivatives: list[_Derivatives] = []
        self._units = np.array([nominal.unit(kind) if kind in KINDS else _UNITS[kind] for kind in COLUMNS])

    def meshed(self, geometry: RealArray, failures: Failures, offset: RealArray | None = None) -> forward.MeshedTarget:
        """The meshed unit, with its centre at `offset` metres from the origin."""
        nominal, offset = self.nominal, np.zeros(3) if offset is None else offset
        if failures not in self._meshes:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", ModelRangeWarning)
                plain = nominal.built(0 * geometry, failures, nominal.centre)
                self._meshes[failures] = forward.MeshedTarget(plain, self.band_hz)
            self.warnings |= {} if failures else dict.fromkeys(str(one.message) for one in caught)
        if (key := (failures, geometry.tobytes(), offset.tobytes())) not in self._moved:
            self._moved = dict(list(self._moved.items())[-_KEPT_ECHOES:])
            self._moved[key] = self._meshes[failures].at(nominal.built(geometry, failures, nominal.centre - offset))
        return self._moved[key]

    def echo(self, geometry: RealArray, failures: Failures, sight: Sight) -> ComplexArray:
        """√σ in metres at each sample; NaN for a unit that cannot exist, such as one whose wires have met."""
        try:
            return _recorded(self.meshed(geometry, failures, sight.offset), sight)
        except ValueError:
            return np.full(len(sight.view), np.nan + 0j)

    def slopes(
        self, channel: Channel, geometry: RealArray, failures: Failures, sight: Sight, echo: ComplexArray
    ) -> ComplexArray:
        """The derivatives (body and then column, sample) of that `echo` by the geometry; zero by the slowing."""
        for known in self._derivatives:
            if (
                (known.channel, known.failures) == (channel, failures)
                and np.abs((geometry - known.geometry) / self._units).max() < _FRESH_GEOMETRY
                and np.linalg.norm(echo - known.echo) < _FRESH_ECHO * np.linalg.norm(echo)
            ):
                return known.slopes
        slopes = np.zeros((*geometry.shape, len(echo)), dtype=complex)
        if np.isfinite(echo).all():
            meshed = self.meshed(geometry, failures, sight.offset)
            slopes[self.nominal.present(failures), :-1] = _by_column(meshed, sight)
            unstretched = _recorded(meshed, sight)
            for number, (first, last, way) in self.nominal.boom_lines.items():
                network, span = list(meshed.target.network), way + geometry[last, :3] - geometry[first, :3]
                network[number] = stretched(network[number], 1 + _LINE_STEP)
                rate = (_recorded(meshed.at(replace(meshed.target, network=network)), sight) - unstretched) / _LINE_STEP
                slopes[[first, last], :3] += np.multiply.outer([-span, span], rate) / (span @ span)
        slopes = slopes.reshape(geometry.size, -1)
        others = [known for known in self._derivatives if known.channel is not channel]
        own = [known for known in self._derivatives if known.channel is channel][-_KEPT_DERIVATIVES:]
        self._derivatives = [*others, *own, _Derivatives(channel, failures, geometry, echo, slopes)]
        return slopes


def _arguments(sight: Sight) -> dict[str, Any]:
    sent, received = sight.angles[0].T, sight.angles[-1].T
    return {
        "frequency_hz": sight.frequency_hz,
        "incidence_deg": sent[0],
        "elevation_deg": sent[1],
        "observation_deg": received[0],
        "observation_elevation_deg": received[1],
        "distance": sight.distance,
    }


def _recorded(meshed: forward.MeshedTarget, sight: Sight) -> ComplexArray:
    return np.einsum("sij,sij->s", meshed.scattering_matrix(**_arguments(sight))[sight.view], sight.weights)


def _by_column(meshed: forward.MeshedTarget, sight: Sight) -> ComplexArray:
    """The echo's derivatives (body, column, sample). A body's load is that of its first gap."""
    found, bodies = meshed.derivatives(**_arguments(sight)), meshed.target.bodies

    def recorded(rates: ComplexArray) -> ComplexArray:
        return np.einsum("sij...,sij->...s", rates[sight.view], sight.weights)

    gaps = np.array([sum(len(wire.gaps) for wire in body.wires) for body in bodies])
    loads = np.zeros((len(bodies), len(LOADS), len(sight.view)), dtype=complex)
    loads[gaps > 0] = recorded(found.load[..., (np.cumsum(gaps) - gaps)[gaps > 0]])[:, None] * np.array([[1], [1j]])
    motions = found.place, found.turn, found.size[..., None], found.radius[..., None]
    return np.concatenate([*map(recorded, motions), loads], axis=1)
