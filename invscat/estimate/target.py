"""A hypothesis's target with draws of it, and how it was lit."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

import forward
from forward.constants import RealArray
from invscat.estimate.outline import outline_of
from invscat.estimate.result import Answer
from invscat.inference.fit import Fit
from invscat.inference.posterior import Component
from invscat.model.arrangement import Arrangement
from invscat.model.problem import batch, member
from invscat.parts.description import describe, negligible_effects
from invscat.parts.design.pose import Pose
from invscat.parts.design.unit import Unit

# The fewest draws whose range holds a further draw 95 % of the time.
_DRAWS = 39
# Draws serve the transmit pattern's band, and each is a solve of all the wires.
_MOST_WIRES_DRAWN = 256
_MOST_LOOKS = 200


def with_target(answer: Answer, component: Component) -> Answer:
    """The answer with the target of that hypothesis, if it has the answer's count of elements."""
    fit = component.fit
    if not answer.count.value:
        return answer
    target, draws = _target_and_draws(component)
    if target.count != answer.count.value:
        return answer
    answer = replace(answer, target=target, target_draws=draws, illumination=illumination_of(fit))
    if (pose := fit.model.find(Pose)) and (unit := fit.model.find(Unit)):
        turns = np.array([pose.rotations(channel, batch(fit.point))[0] for channel in fit.problem.channels])
        poses = np.concatenate([turns, -(turns @ unit.nominal.centre)[..., None]], axis=-1)
        return replace(answer, outline=outline_of(fit, target), illumination={**answer.illumination, "poses": poses})
    return replace(answer, outline=outline_of(fit, target)) if fit.model.has_layout else answer


def _target_and_draws(component: Component) -> tuple[forward.Target, tuple[forward.Target, ...]]:
    """The target at the best fit; and, if it can transmit, at draws from that hypothesis's posterior."""
    fit, draws = component.fit, []
    zeros = negligible_effects(fit.problem, fit.model, fit.point)
    target = describe(fit.problem, fit.model, {**fit.point, **zeros})
    if target.ports and len(target.wires) <= _MOST_WIRES_DRAWN:
        component = component if len(component) >= _DRAWS else component.redrawn(_DRAWS)
        for index in np.linspace(0, len(component) - 1, _DRAWS).astype(int):
            # A draw from the curvature may be no physical target.
            with suppress(ValueError):
                draws.append(describe(fit.problem, fit.model, {**member(component.draws, index), **zeros}))
    return target, tuple(draws)


def illumination_of(fit: Fit) -> dict[str, RealArray]:
    """The arrays of `Answer.illumination`, for a fit."""
    channels = fit.problem.channels
    looks = _looks([fit.model.arrangement(fit.problem, channel, batch(fit.point)) for channel in channels])
    frequency = np.unique(np.concatenate([channel.grid.frequency_hz for channel in channels]))
    return {"frequency_hz": frequency, "looks": looks[:: -(-len(looks) // _MOST_LOOKS)]}


def _looks(arrangements: Sequence[Arrangement]) -> RealArray:
    pairs = [np.stack(np.broadcast_arrays(one.looks[0][:, 0].T, one.looks[-1][:, 0].T), axis=1) for one in arrangements]
    return np.unique(np.concatenate(pairs).round(9), axis=0)
