"""Unknown scatterers under a scan, seen through the antenna's beam and a lossy medium."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.model.moves import Effort, Fitted, Move
from invscat.model.notes import Note
from invscat.model.parameters import Parameter, model_error
from invscat.model.part import Quantiles
from invscat.model.priors import LogUniform, Normal
from invscat.model.problem import Point, Problem, member
from invscat.parts.point import PointElement
from invscat.parts.scan import places_under_scan
from invscat.parts.scatter import STRENGTH_PER_SIZE

_PRIORS = {
    # At the band's centre: the rms sine of the angles over which the echo's power spreads.
    "beam_spread": LogUniform(0.01, 1.0),
    # The spread falls as this power of the frequency: 1 for an aperture, and 0 for a short dipole.
    "beam_narrowing": Normal(0.5, 0.5),
    # How far the beam leans, in units of about two spreads.
    "beam_squint": Normal(0, 0.2),
    # Above zero, the beam's edges are steeper than a Gaussian's.
    "beam_skirt": Normal(0, 0.3),
    # The echo falls as this power of the distance: 1 in two dimensions, 1.5 from a long bar and 2 from a point.
    "spreading": Normal(1.3, 0.6),
    # Nepers over the depth that the record covers, at the band's centre; a gain that rises with time makes it negative.
    "medium_loss": Normal(0.5, 1.5),
    # Nepers more at twice that frequency.
    "medium_loss_slope": Normal(0.5, 1.0),
    # The share by which echoes from aside come later than this beam and the stated velocity make them.
    "moveout_error": Normal(0, 0.15),
}
# At this misfit the other echoes have half the row's power. Among so many scatterers, a few line up by chance.
_LARGEST_MISFIT = 0.7
# Nominal microseconds for one element at one sample.
_SAMPLE_WORK = 0.08


@dataclass(frozen=True)
class ScannedPoint(PointElement):
    """The antenna sends and receives a Gaussian beam straight down, however the row slopes.

    Within its Rayleigh distance the beam keeps the antenna's width, as an ultrasonic probe's does.
    """

    def suits(self, problem: Problem, model: Model) -> bool:
        return problem.is_scan

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        # The model error is twice that of unknown elements in free space, since the medium has echoes of its own.
        return {name: Parameter(prior) for name, prior in _PRIORS.items()} | {"model_error": model_error(0.1, 1.3)}

    def scatter(self, arrangement: Arrangement) -> ComplexArray:
        """Sum the elements' echoes, recomputing only those that differ from the batch's first member."""
        channel, (along, depths) = arrangement.channel, places_under_scan(arrangement)
        sizes = np.broadcast_to(0.0 if arrangement.sizes is None else arrangement.sizes, depths.shape)
        values = {name: arrangement.values[name] for name in (*_PRIORS, "scan_depth_m")}
        differs = np.any([one != one[0] for one in (along, depths, sizes)], axis=0)
        differs |= np.any([column != column[0] for column in values.values()], axis=0)[:, None]
        differs[0] = True
        arrangement.solver.cost[channel] = _SAMPLE_WORK * depths.shape[1] * len(channel.frequency_hz)
        arrangement.problem.spend(differs.sum() / depths.shape[1] * arrangement.solver.cost[channel])
        total = np.empty((arrangement.size, len(channel.frequency_hz)), dtype=complex)
        for index, own in enumerate(differs):
            echoes = _echoes(arrangement, member(values, index), along[index, own, None], depths[index, own, None])
            echoes *= np.exp(STRENGTH_PER_SIZE * sizes[index, own, None])
            if not index:
                first = echoes
            total[index] = echoes.sum(axis=0) if own.all() else total[0] + np.sum(echoes - first[own], axis=0)
        # The echo is relative to the wave at the row's centre, which is the scan's factor.
        return total / arrangement.factor

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        """Offer no moves, since every start for a scan already has these elements."""
        return iter(())

    def obstacle(self, fitted: Fitted, name: str, quantiles: Quantiles) -> Note | None:
        if name == "count" and fitted.misfit.least > _LARGEST_MISFIT:
            return Note("scan_holds_more", label=fitted.model.label, misfit=fitted.misfit.value)
        return super().obstacle(fitted, name, quantiles)


def _echoes(arrangement: Arrangement, point: Point, along: RealArray, depths: RealArray) -> ComplexArray:
    """The echoes (element, sample) of elements at those places (element, 1) in metres."""
    from forward.scene.kernels import phasor

    channel, k = arrangement.channel, arrangement.channel.wavenumber
    tuning = k * SPEED_OF_LIGHT / (np.pi * sum(arrangement.problem.band_hz))
    rayleigh = tuning ** (2 * point["beam_narrowing"]) / (4 * k * point["beam_spread"] ** 2)
    aside, centre = channel.directions["position_m"] - along, point["scan_depth_m"]
    distance = np.sqrt(aside**2 + depths**2)
    # A Gaussian beam is a point source at the complex distance `distance + j rayleigh`.
    square = distance**2 + rayleigh**2
    moveout = 2 * k * (distance - depths) * distance / square
    gaussian = moveout * rayleigh
    loss = (point["medium_loss"] + point["medium_loss_slope"] * (tuning - 1)) / channel.unambiguous_range
    level = (
        -gaussian * (1 + np.abs(gaussian)) ** point["beam_skirt"]
        - point["spreading"] / 2 * np.log(square / (centre**2 + rayleigh**2))
        - loss * (distance - centre)
        + point["beam_squint"] / point["beam_spread"] * aside * distance / square
    )
    gouy = point["spreading"] * (np.arctan(rayleigh / distance) - np.arctan(rayleigh / centre))
    return np.exp(level) * phasor(-2 * k * depths - moveout * distance * (1 + point["moveout_error"]) - gouy)
