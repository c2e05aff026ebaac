"""Sampling one fit's posterior with emcee.

The chain advances in blocks, each with its own seed, so a stopped or extended run equals one longer run.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from forward.constants import RealArray
from invscat.inference.evidence import importance_evidence
from invscat.inference.fit import Fit
from invscat.inference.objective import Objective
from invscat.inference.proposal import Proposal
from invscat.inference.ridge import Ridge
from invscat.model.tuning import CHEAP_EVALUATION, COSTLY_SAMPLING_STEP, FEWEST_EFFECTIVE_DRAWS, LARGEST_SURROGATE_ERROR

BLOCK_STEPS = 40

_WARM_UP_BLOCKS = 3
_IMPORTANCE_DRAWS = 256
# A proposal whose effective sample size is this share of its draws needs no adapting.
_GOOD_SHARE = 0.3
_BATCH = 32
# The worst of several variances, each from a few dozen walkers, is about half as large again by chance.
_SIGNIFICANT_DRIFT = 2 / 3
_MOST_IMPORTANCE_ROUNDS = 4
_CHECKED_WALKERS = 16
_JUDGED_STEPS, _JUDGED_WALKERS = 200, 16


@dataclass(frozen=True, eq=False)
class Chain:
    """emcee's samples of one explanation. Arrays are (walker, step), which ArviZ reads as (chain, draw).

    Attributes:
        draws: Each free parameter in SI units and degrees.
        state: The draws (walker, step, parameter) in the sampler's coordinates, from which it can resume.
        autocorrelation_time: In steps, for the slowest parameter.
        r_hat: The split Gelman-Rubin ratio of the worst parameter.
    """

    label: str
    probability: float
    draws: Mapping[str, RealArray]
    log_posterior: RealArray
    state: RealArray
    autocorrelation_time: float
    r_hat: float

    @property
    def effective_samples(self) -> float:
        """The effective sample size of the slowest parameter."""
        return self.log_posterior.size / self.autocorrelation_time


class Sampler:
    """The chain of one fit. Creating it warms it up, which also gives a better evidence than Laplace's.

    The walkers, the proposal and the stored steps are in the ridge's sheared coordinates.
    It samples a surrogate, unless that proves too far from a model that is itself affordable.
    """

    position: RealArray
    objective: Objective
    ridge: Ridge

    def __init__(self, fit: Fit, seed: tuple[int, int], is_major: bool = True) -> None:
        self.walkers = max(24, 2 * len(fit.z) + 4)
        self.fit, self.seed, self._covariance = fit, seed, (fit.covariance + fit.covariance.T) / 2
        self.is_approximate = False
        if is_cheap := fit.objective.cost < CHEAP_EVALUATION:
            self._warm_up(fit.objective)
        else:
            self._warm_up(fit.objective.with_surrogate(fit.z))
        if is_major and not is_cheap and not self._surrogate_error() < LARGEST_SURROGATE_ERROR:
            self.is_approximate = fit.objective.cost * self.walkers > COSTLY_SAMPLING_STEP
            if not self.is_approximate:
                self._warm_up(fit.objective)
        self.log_evidence, self.is_evidence_checked = self._evidence()
        before = fit.problem.work
        self._evaluate(self.position)
        self.step_cost = max(fit.problem.work - before, 1.0)
        self.steps = np.empty((0, *self.position.shape))
        self.log_posterior = np.empty((0, self.walkers))

    @property
    def z(self) -> RealArray:
        """The chain (step, walker, parameter), in units of the priors."""
        return self.ridge.bend(self.steps)

    def advance(self) -> None:
        """Add one block of steps."""
        steps, log_posterior = self._run_block(_WARM_UP_BLOCKS + len(self.steps) // BLOCK_STEPS, jumps=0.6)
        self.steps, self.log_posterior = np.vstack([self.steps, steps]), np.vstack([self.log_posterior, log_posterior])

    def resume(self, chain: Chain) -> bool:
        """Continue from an earlier chain if it sampled this same posterior, and return whether it did."""
        if not chain.state.size:
            return True
        z, log_posterior = chain.state.swapaxes(0, 1), chain.log_posterior.T
        same = z.shape[1:] == self.position.shape
        if same := same and np.allclose(self._evaluate(z[-1]), log_posterior[-1], rtol=0, atol=1e-3):
            self.steps, self.log_posterior, self.position = z, log_posterior, z[-1]
        return same

    @property
    def autocorrelation_time(self) -> float:
        """The autocorrelation time of the slowest parameter, in steps."""
        from emcee.autocorr import integrated_time

        if not len(self.steps):
            return np.inf
        # A long chain is a slow one, and loses nothing by being judged at fewer steps.
        stride = -(-len(self.steps) // _JUDGED_STEPS)
        z = self.ridge.bend(self.steps[::stride])
        # A walker that has never moved has no autocorrelation to estimate, and shows that the chain is too short.
        with np.errstate(invalid="ignore", divide="ignore"):
            times = integrated_time(z[:, :_JUDGED_WALKERS], tol=0)
        # emcee's estimate ignores what sets walkers apart, which is where a short chain shows its slowest drift.
        between = len(z) * z.mean(axis=0).var(axis=0, ddof=1) / z.var(axis=(0, 1))
        return stride * float(max(np.nan_to_num(times, nan=len(z)).max(), _SIGNIFICANT_DRIFT * between.max(), 1.0))

    def progress(self, effective_samples: float, fewest_times: float) -> float:
        """The share done, up to 1, of a chain of `effective_samples` and `fewest_times` autocorrelation times."""
        times = max(effective_samples / self.walkers, fewest_times)
        return min(len(self.steps) / (times * self.autocorrelation_time), 1.0)

    def chain(self, probability: float) -> Chain:
        """The steps so far, as the `Chain` of a hypothesis with that probability."""
        z = self.z.swapaxes(0, 1)
        values = self.fit.true_values(z.reshape(-1, z.shape[-1]))
        return Chain(
            label=self.fit.label,
            probability=probability,
            draws={name: values[name].reshape(z.shape[:2]) for name in self.objective.names},
            log_posterior=self.log_posterior.T,
            state=self.steps.swapaxes(0, 1),
            autocorrelation_time=self.autocorrelation_time,
            r_hat=_split_r_hat(z),
        )

    def _random(self, stream: int) -> np.random.RandomState:
        return np.random.RandomState(np.random.SeedSequence([*self.seed, stream + 3]).generate_state(4))

    def _evaluate(self, straight: RealArray) -> RealArray:
        log_posterior, z = self.objective.log_posterior, self.ridge.bend(straight)
        return np.concatenate([log_posterior(z[start : start + _BATCH]) for start in range(0, len(z), _BATCH)])

    def _surrogate_error(self) -> float:
        """The scatter in log posterior between the surrogate and the model, over some walkers."""
        z = self.ridge.bend(self.position[:_CHECKED_WALKERS])
        return float(np.std(self.fit.objective.log_posterior(z) - self.objective.log_posterior(z)))

    def _warm_up(self, objective: Objective) -> None:
        self.objective = objective
        self.ridge = Ridge.through(Fit(objective, self.fit.z, self.fit.covariance), self._random(-3))
        random = self._random(-1)
        laplace = Proposal.around(self.fit.z, self._covariance)
        # A walker sticks wherever the posterior's tail is heavier than the proposal's.
        self.proposal = laplace.mixed_with(Proposal.around(self.fit.z, 2.5 * self._covariance), 0.2)
        trials, log_weights = self._weighted_draws(random)
        if importance_evidence(log_weights)[1] > _GOOD_SHARE * len(log_weights):
            # Gumbel noise picks draws in proportion to their weights, without repeats.
            self.position = trials[np.argsort(-log_weights - random.gumbel(size=len(trials)))[: self.walkers]]
            self._run_block(0, jumps=0.6)
            return
        # Laplace's ellipsoid fits poorly, so draw at several scales and keep the draws that stayed on the ridge.
        scales = np.repeat([[1.0], [0.6], [0.3], [0.1]], self.walkers, axis=0)
        trials = self.fit.z + scales * (laplace.draw(len(scales), random) - self.fit.z)
        height = self._evaluate(trials)
        plausible = height > height.max() - len(self.fit.z) - 2
        self.position = trials[np.argsort(np.where(plausible, 0, height.max() - height), kind="stable")[: self.walkers]]
        history = []
        for block in range(_WARM_UP_BLOCKS):
            z, log_posterior = self._run_block(block, jumps=0.3)
            history.append(z[BLOCK_STEPS // 2 * (block == 0) :: 2].reshape(-1, len(self.fit.z)))
            self.proposal = Proposal.like(np.vstack(history[-2:]), self._covariance).mixed_with(laplace, 0.25)
            stranded = log_posterior.max(axis=0) < np.median(log_posterior) - 3
            self.position[stranded] = z[BLOCK_STEPS // 2, random.choice(np.flatnonzero(~stranded), stranded.sum())]

    def _run_block(self, block: int, jumps: float) -> tuple[RealArray, RealArray]:
        import emcee

        moves = [(emcee.moves.MHMove(self.proposal.jump), jumps), (emcee.moves.DEMove(), 1 - jumps)]
        sampler = emcee.EnsembleSampler(*self.position.shape, self._evaluate, moves=moves, vectorize=True)
        # emcee's wrapper prints its arguments and a traceback on any exception, Ctrl-C included.
        sampler.log_prob_fn = self._evaluate
        state = emcee.State(self.position.copy(), random_state=self._random(block).get_state())
        sampler.run_mcmc(state, BLOCK_STEPS, skip_initial_state_check=True)
        z = sampler.get_chain()
        self.position = z[-1].copy()
        return z, sampler.get_log_prob()

    def _weighted_draws(self, random: np.random.RandomState) -> tuple[RealArray, RealArray]:
        """Draws from the proposal, and the logarithm of the posterior over its density."""
        draws = self.proposal.draw(_IMPORTANCE_DRAWS, random)
        return draws, self._evaluate(draws) - self.proposal.log_density(draws) - draws.shape[1] / 2 * np.log(2 * np.pi)

    def _evidence(self) -> tuple[float, bool]:
        """The log evidence by importance sampling and True; or Laplace's and False, if too few draws are effective."""
        random, log_weights = self._random(-2), np.zeros(0)
        for _ in range(_MOST_IMPORTANCE_ROUNDS):
            log_weights = np.append(log_weights, self._weighted_draws(random)[1])
            log_mean, effective = importance_evidence(log_weights)
            if effective >= FEWEST_EFFECTIVE_DRAWS:
                return self.objective.log_prior + log_mean, True
        return self.fit.log_evidence, False


def _split_r_hat(state: RealArray) -> float:
    """Gelman and Rubin's ratio between the halves of all walkers, for the worst parameter."""
    if not state.size:
        return np.inf
    halves = np.vstack(np.split(state, 2, axis=1))
    within, between = halves.var(axis=1, ddof=1).mean(axis=0), halves.mean(axis=1).var(axis=0, ddof=1)
    return float(np.sqrt(1 - 1 / halves.shape[1] + between / within).max())
