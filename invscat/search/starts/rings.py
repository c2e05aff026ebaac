"""Starts for a ring's cover: trials spread over the prior, judged on the magnitudes at the lowest frequency."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from forward.constants import RealArray
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Move, one_move
from invscat.model.priors import Fixed
from invscat.model.problem import Point, Problem, Values, batch, batch_size, member
from invscat.parts.gain import FREE
from invscat.parts.mount import Mount
from invscat.parts.ring import COVER, RingElement

_UNKNOWNS = (*COVER, "aperture_m", "radius_m")
_TRIALS_BY_UNKNOWNS = (1, 128, 640, 1024, 1280)
_AT_ONCE = 128
_STARTS = 8
# In units of the priors: starts closer than this would find the same peak.
_APART = 0.2


def ring_starts(problem: Problem, effort: Effort) -> Iterator[Move]:
    """With a uniform aperture field and with the guide's higher modes, unless the user chose; and with no cover."""
    stated = problem.options.priors
    for higher in (False, True) if effort is Effort.LOCAL else ():
        if stated.get("higher_modes") in (None, Fixed(higher)):
            ring = RingElement(problem.options.counts[0], higher)
            yield from _starts(problem, ring, _STARTS)
            if not set(COVER) & set(stated):
                yield from _starts(problem, replace(ring, bare=True), 1)


def _starts(problem: Problem, ring: RingElement, most: int) -> Iterator[Move]:
    """Up to `most` distinct starts, ranked at the lowest frequency, where the likelihood's peaks are widest."""
    model, facing = Model().with_(ring, Mount(), FREE), _orientation(problem)
    lowest = min(problem.channels, key=lambda channel: channel.band_hz)
    lowest = Channel(lowest.measurement.select(lowest.grid.column == 0))
    parameters = model.parameters(problem, facing)
    free = [name for name in _UNKNOWNS if name in parameters.names]
    trials = parameters.trials(free, _TRIALS_BY_UNKNOWNS[len(free)])
    size = batch_size(trials) if trials else 1
    z = parameters.standardise({**{n: np.repeat(c, size) for n, c in batch({**facing, "": 0}).items()}, **trials})
    chunks = (parameters.values(z[start : start + _AT_ONCE]) for start in range(0, len(z), _AT_ONCE))
    scores = np.concatenate([_scores(problem, model, lowest, values) for values in chunks])
    cover = np.isin(parameters.names, COVER)
    chosen: list[int] = []
    for index in np.argsort(-scores):
        if len(chosen) < most and all(np.abs(z[index] - z[other])[cover].max(initial=0) > _APART for other in chosen):
            chosen.append(index)
    return (
        one_move("start", Candidate(model, member(parameters.values(z[[i]]), 0), unplaced=True), steps=10)
        for i in chosen
    )


def _scores(problem: Problem, model: Model, channel: Channel, values: Values) -> RealArray:
    """The correlation of each trial's pattern with the measured magnitudes."""
    patterns = np.abs(model.field(problem, channel, values)) * channel.weight
    patterns = np.hypot(patterns / np.sqrt(np.mean(patterns**2, axis=1, keepdims=True)), channel.noise_floor)
    return np.nan_to_num(patterns @ np.abs(channel.data) / np.linalg.norm(patterns, axis=1))


def _orientation(problem: Problem) -> Point:
    """If the turntable's zero is unknown, the orientation in the bright half that makes the data most symmetric."""
    turned = [channel for channel in problem.channels if "azimuth_deg" in channel.directions]
    if not turned or "orientation_deg" in problem.options.priors:
        return {}
    first = turned[0].grid.column == 0
    angle, level = turned[0].angle_deg[first], (np.abs(turned[0].data) / turned[0].weight)[first]
    brightest = np.degrees(np.angle(np.sum(level**2 * np.exp(1j * np.radians(angle)))))
    trials = brightest + np.arange(-50, 50, 0.2)
    mirrored = 2 * trials[:, None] - angle
    is_measured = (mirrored - angle.min()) % 360 <= np.ptp(angle)
    difference = np.interp(mirrored, angle, level, period=360) - level
    asymmetry = (np.sum(difference**2 * is_measured, axis=1) + 0.1) / (is_measured @ level**2 + 1e-9)
    return {"orientation_deg": float(trials[asymmetry.argmin()])}
