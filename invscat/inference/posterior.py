"""The posterior over all hypotheses: a mixture of their chains, weighted by their evidence."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.special import softmax

from forward.constants import RealArray
from invscat.inference.fit import Fit
from invscat.inference.sampling import BLOCK_STEPS, Chain, Sampler
from invscat.model.notes import Note
from invscat.model.tuning import MAJOR_PROBABILITY, SAMPLING_BUDGET, WORTH_SAMPLING

Key = TypeVar("Key")

POOLED_DRAWS = 4000

_MOST_SAMPLED = 4
# The share of the progress bar that warming up takes.
_WARM_UP_SHARE = 0.3
_MOST_STEPS_PER_EFFECTIVE_SAMPLE = 6


@dataclass(frozen=True, eq=False)
class Component:
    """One hypothesis, and its share of the pooled draws in SI units and degrees."""

    fit: Fit
    probability: float
    z: RealArray
    draws: dict[str, RealArray]

    def __len__(self) -> int:
        return len(self.z)

    def redrawn(self, count: int) -> "Component":
        """A copy with `count` draws from the fit's Laplace approximation, whatever its probability."""
        z = _curvature_draws(self.fit, count, np.random.default_rng(self.fit.problem.options.seed))
        return Component(self.fit, self.probability, z, self.fit.true_values(z))


@dataclass(frozen=True)
class Posterior:
    """Every hypothesis, likeliest first, and the chains of those that were sampled."""

    components: Sequence[Component]
    chains: tuple[Chain, ...] = ()
    converged: bool = True
    notes: tuple[Note, ...] = ()

    @classmethod
    def from_curvature(cls, fits: Sequence[Fit], seed: int) -> "Posterior":
        """The posterior with each fit taken as a Gaussian in z (the Laplace approximation)."""
        return cls(_components(fits, softmax([fit.log_evidence for fit in fits]), {}, seed))


def total_probability(components: Iterable[Component]) -> float:
    """The sum of their probabilities, which rounding may not take above 1."""
    return min(sum(component.probability for component in components), 1.0)


def shares(components: Sequence[Component], key: Callable[[Fit], Key]) -> dict[Key, float]:
    """The components' probability summed by `key` and normalised to 1, likeliest first."""
    totals: dict[Key, float] = {}
    for component in components:
        totals[key(component.fit)] = totals.get(key(component.fit), 0.0) + component.probability
    return {
        name: share / (sum(totals.values()) or 1) for name, share in sorted(totals.items(), key=lambda pair: -pair[1])
    }


def sample(
    fits: Sequence[Fit], effective_samples: int, seed: int, earlier: Sequence[Chain] = ()
) -> Iterator[tuple[float, Callable[[], Posterior]]]:
    """Sample the likely `fits`, going on from `earlier` chains.

    After every block, yields the share done and a function that gives the posterior so far; the last is final.
    """
    log_evidence = np.array([fit.log_evidence for fit in fits])
    # An unmodelled target has nothing to estimate.
    is_target = [not fit.model.is_unmodelled for fit in fits]
    first = softmax(log_evidence)
    chosen = np.flatnonzero((first > WORTH_SAMPLING) & is_target)[:_MOST_SAMPLED]
    samplers: dict[int, Sampler] = {}
    yield 0.0, lambda: Posterior(_components(fits, first, {}, seed), tuple(earlier))
    for index in chosen[[len(fits[index].z) > 0 for index in chosen]]:
        samplers[index] = Sampler(fits[index], (seed, int(index)), first[index] > MAJOR_PROBABILITY)
        log_evidence[index] = samplers[index].log_evidence
        yield (
            _WARM_UP_SHARE * len(samplers) / len(chosen),
            lambda: Posterior(_components(fits, softmax(log_evidence), {}, seed), tuple(earlier)),
        )
    resumed = [sampler.resume(chain) for sampler, chain in zip(samplers.values(), earlier, strict=False)]
    probability = softmax(log_evidence)
    major = [sampler for index, sampler in samplers.items() if probability[index] > MAJOR_PROBABILITY]
    notes = [Note("sampled_afresh")] * (not all(resumed)) + [Note("linearised")] * any(s.is_approximate for s in major)
    # An unchecked evidence matters only if another hypothesis has some probability.
    notes += [Note("evidence_unchecked")] * bool(
        any(not s.is_evidence_checked for s in major) and probability.max() < 0.999
    )
    # With effective samples in proportion to its weight in every chain, the mixture has their sum.
    wanted = effective_samples * probability / probability[list(samplers)].sum()
    fewest_times = np.where(probability > MAJOR_PROBABILITY, 10, 1)
    done = {index: sampler.progress(wanted[index], fewest_times[index]) for index, sampler in samplers.items()}

    def so_far() -> Posterior:
        chains = tuple(sampler.chain(float(probability[index])) for index, sampler in samplers.items())
        converged = all(share == 1 for index, share in done.items() if probability[index] > MAJOR_PROBABILITY)
        return Posterior(_components(fits, probability, samplers, seed), chains, converged, tuple(notes))

    for index, sampler in samplers.items():
        most_steps = max(effective_samples, 400) * _MOST_STEPS_PER_EFFECTIVE_SAMPLE
        affordable = SAMPLING_BUDGET * probability[index] * effective_samples / 400 / sampler.step_cost
        most_steps = max(
            min(most_steps, int(affordable)), BLOCK_STEPS * (1 + 2 * (probability[index] > MAJOR_PROBABILITY))
        )
        while done[index] < 1 and len(sampler.steps) + BLOCK_STEPS <= most_steps:
            sampler.advance()
            # Judging a long chain costs more than a block does.
            if (blocks := len(sampler.steps) // BLOCK_STEPS) <= 12 or blocks % 4 == 0:
                done[index] = sampler.progress(wanted[index], fewest_times[index])
            yield _WARM_UP_SHARE + (1 - _WARM_UP_SHARE) * float(np.mean(list(done.values()))), so_far
    yield 1.0, so_far


def _components(
    fits: Sequence[Fit], probability: RealArray, samplers: dict[int, Sampler], seed: int
) -> list[Component]:
    components = []
    for index, (fit, weight) in enumerate(zip(fits, probability, strict=True)):
        random, count = np.random.default_rng([seed, index]), round(POOLED_DRAWS * weight)
        if index in samplers and len(samplers[index].steps):
            steps = samplers[index].z.reshape(-1, len(fit.z))
            z = random.choice(steps, count, replace=count > len(steps))
        else:
            z = _curvature_draws(fit, count, random)
        components.append(Component(fit, float(weight), z, fit.true_values(z)))
    return sorted(components, key=lambda component: -component.probability)


def _curvature_draws(fit: Fit, count: int, random: np.random.Generator) -> RealArray:
    variances, axes = np.linalg.eigh(fit.covariance)
    return fit.z + random.standard_normal((count, len(fit.z))) * np.sqrt(np.abs(variances)) @ axes.T
