"""What the geometries that are fitted to patterns have in common."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from forward.constants import RealArray
from invscat.estimate.channels import Channel
from invscat.estimate.fit import Fit, mean_square
from invscat.estimate.instrument import Response
from invscat.estimate.priors import Fixed, Normal
from invscat.estimate.problem import Problem
from invscat.measurement import FEWEST_SAMPLES
from invscat.units import engineering

FREE_GAIN = Response("", (1.0,), 1.0)
"""One unknown gain for each channel."""

_KEPT_DRAWS = 1000
_MIMICKING_SHARE = 0.3
# In log evidence: how far behind the best a screened fit may be and still be weighed.
_WORTH_WEIGHING = 14


def by_frequency(channel: Channel) -> list[Channel]:
    """One channel for each frequency, so that each has its own gain; none if they are too short to be patterns."""
    if not channel.is_wideband:
        return [channel]
    parts = [part for part in channel.measurement.split("frequency_hz") if len(part) >= FEWEST_SAMPLES]
    return [Channel(part, f"{channel.suffix}[at {engineering(part.axis[0], 'Hz', 9)}]") for part in parts]


def mount(channel: Channel) -> str:
    """The suffix of the parameters that all the frequencies of one measurement share."""
    return channel.suffix.partition("[at")[0]


def without_phase(problem: Problem) -> Problem:
    """The same data as magnitudes."""
    channels = [
        Channel(replace(c.measurement, values=np.abs(c.measurement.values)), c.suffix) if c.kind == "complex" else c
        for c in problem.channels
    ]
    return Problem(channels, problem.options)


def has_phase(problem: Problem) -> bool:
    """Whether any channel is complex."""
    return any(channel.kind == "complex" for channel in problem.channels)


def contenders(screened: Iterable[Fit], most: int) -> list[Fit]:
    """The screened fits, best first, that noise or an allowance for model error could yet put ahead."""
    fits = sorted(screened, key=mean_square)
    if not fits:
        return []
    least, channels = mean_square(fits[0]), fits[0].objective.channels
    chance = 4 * _WORTH_WEIGHING / sum(len(channel.data) * channel.parts for channel in channels)
    limit = least * (1 + chance) + 2 * min(fits[0].misfit.least ** 2, least) + 0.03**2
    return [fit for fit in fits if mean_square(fit) < limit][:most]


def hidden_error(fit: Fit, draws: Mapping[str, RealArray]) -> RealArray:
    """For each draw, the part of the model's error that mimics a change of parameters and so leaves no residual."""
    error = fit.objective.model_error(draws)
    return _MIMICKING_SHARE * (np.maximum(error, fit.misfit.least) if error.any() else error)


def pooled(draws: Sequence[Mapping[str, RealArray]], name: str) -> RealArray:
    """One quantity's draws from all the explanations that have it."""
    return np.concatenate([one[name] for one in draws if name in one])


def joint_samples(
    draws: Sequence[Mapping[str, RealArray]], names: Sequence[str], random: np.random.Generator
) -> dict[str, RealArray]:
    """A manageable number of draws, in which equal indices belong together."""
    complete = [one for one in draws if all(name in one for name in names)]
    if not (names and complete):
        return {}
    kept = random.permutation(len(pooled(complete, names[0])))[:_KEPT_DRAWS]
    return {name: pooled(complete, name)[kept] for name in names}


def fit_cautions(problem: Problem, best: Fit) -> Iterable[str]:
    """Warnings about how well the model, and what was stated, suit the data."""
    stated = problem.options.priors
    if has_phase(problem) and not has_phase(best.objective.problem):
        yield "no model follows the phase, so only the magnitudes were fitted; check for drift, and try --conjugate"
    if best.misfit.least > 0.04:
        yield f"the model misses {best.misfit.value:.0%} of the pattern, beyond noise; intervals are widened to match"
        if fixed := [name for name, prior in stated.items() if isinstance(prior, Fixed)]:
            yield f"the poor fit may come from what was fixed ({', '.join(fixed)}); check that, or give bounds"
    for name, z in zip(best.objective.names, best.z, strict=True):
        if (prior := stated.get(name.partition("[")[0])) and abs(z) > (3 if isinstance(prior, Normal) else 2.5):
            yield f"the data press {name} against the edge of what was stated for it; check that"
