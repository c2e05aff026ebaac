"""Fit, evidence and chain against the closed form of a linear model with Gaussian priors.

The echo is a strong constant plus weak terms that are linear in the parameters. The constant fixes the gain to a part
in a thousand, so the product of gain and parameters is linear to that accuracy.
"""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

import invscat
from invscat.inference.evidence import importance_evidence
from invscat.inference.fit import refine
from invscat.inference.likelihood import ErrorModes
from invscat.inference.posterior import Posterior, sample
from invscat.inference.sampling import Sampler
from invscat.model.model import Model
from invscat.model.moves import Candidate
from invscat.parts.custom import CustomElement
from invscat.parts.gain import FLAT

SAMPLES = 32
FREQUENCY = np.linspace(1e9, 2e9, SAMPLES)
WAVES = np.exp(2j * np.pi * np.outer(np.arange(SAMPLES), [1, 2, 3, 4]) / SAMPLES)
# They overlap each other and the error's modes, so the posterior is correlated and the discrepancy matters.
TERMS = 0.006 * WAVES @ np.array([[1, 0.8, 0], [0, 0.5, 0.2j], [0, 0, 0.3], [0.2j, 0, 0]])
MODES = ErrorModes(WAVES[:, [0, 3]] / np.sqrt(SAMPLES), np.array([2.0, 0.5]))
NAMES, MEANS, SPREADS = ("a", "b", "c"), np.array([0.5, 0.0, -0.3]), np.array([1.0, 2.0, 0.7])
TRUTH, GAIN, NOISE, MODEL_ERROR = np.array([1.2, -0.8, 0.2]), 3 * np.exp(0.7j), 0.02, 0.006
NOISE_PRIOR, ERROR_PRIOR = invscat.LogNormal(0.03, 0.5), invscat.LogNormal(0.01, 0.6)


def custom(means=MEANS, slow=False):
    priors = {name: invscat.Normal(*numbers) for name, *numbers in zip(NAMES, means, SPREADS, strict=True)}
    return invscat.CustomModel(lambda samples, a, b, c: 1 + TERMS @ [a, b, c], priors, slow=slow)


def fitted(problem, element):
    return refine(problem, Candidate(Model().with_(element, FLAT)), [MODES])


def stacked(array):
    return np.concatenate([array.real, array.imag])


def closed_form(problem, noise=NOISE, error=MODEL_ERROR, means=MEANS):
    """Log evidence, mean and covariance, for the noise and the model error given."""
    (channel,) = problem.channels
    gain, data = channel.data.mean(), stacked(channel.data)
    terms, constant = stacked(gain * TERMS), np.ones((SAMPLES, 1))
    others = np.hstack([constant, error * MODES.shapes * np.sqrt(MODES.variances)])
    others = stacked(np.hstack([others, 1j * others]))
    covariance = (noise / channel.scale) ** 2 * np.eye(len(data)) + others @ others.T + terms * SPREADS**2 @ terms.T
    pull = np.linalg.solve(covariance, terms * SPREADS**2).T
    # The code's evidence includes the model's prior weight, and leaves out the data's factors of 2π.
    constants = np.log(FLAT.share) + SAMPLES * np.log(2 * np.pi)
    return SimpleNamespace(
        log_evidence=stats.multivariate_normal(terms @ means, covariance).logpdf(data) + constants,
        mean=means + pull @ (data - terms @ means),
        covariance=np.diag(SPREADS**2) - pull @ terms * SPREADS**2,
    )


def with_mimicry(shown, error=MODEL_ERROR):
    """From the values that the echo shows to the true ones, as docs/statistics.md has it."""
    slopes = stacked((TERMS - TERMS.mean(axis=0)) * SPREADS)
    spread = (0.25 * error) ** 2 * (SAMPLES / 2) * np.linalg.inv(slopes.T @ slopes)
    kept = SPREADS[:, None] * np.linalg.inv(np.eye(3) + spread) / SPREADS
    covariance = kept @ shown.covariance @ kept.T + (np.eye(3) - kept) * SPREADS**2
    return SimpleNamespace(
        log_evidence=shown.log_evidence, mean=MEANS + kept @ (shown.mean - MEANS), covariance=covariance
    )


@pytest.fixture(scope="module")
def values(white_noise):
    return GAIN * (1 + TERMS @ TRUTH) + NOISE * white_noise(np.random.default_rng(0), SAMPLES)


@pytest.fixture(scope="module")
def problem(make_problem, values):
    return make_problem(values, FREQUENCY, priors={"noise": NOISE, "model_error": MODEL_ERROR})


def assert_moments(draws, exact, effective):
    """Within four standard errors, along every axis in which the exact posterior is a standard normal."""
    white = np.linalg.solve(np.linalg.cholesky(exact.covariance), (draws - exact.mean).T)
    assert white.mean(axis=1) == pytest.approx(np.zeros(3), abs=4 / np.sqrt(effective))
    assert np.cov(white) == pytest.approx(np.eye(3), abs=4 * np.sqrt(2 / effective))


def chain_of(sampler, blocks=25):
    for _ in range(blocks):
        sampler.advance()
    chain = sampler.chain(1.0)
    assert chain.effective_samples > 1500
    assert chain.r_hat < 1.03
    return np.column_stack([chain.draws[name].ravel() for name in NAMES]), chain.effective_samples


def test_laplace_gives_the_closed_form(problem):
    fit, exact = fitted(problem, CustomElement(custom())), closed_form(problem)
    spread = np.sqrt(np.diag(exact.covariance))
    assert ([fit.point[name] for name in NAMES] - exact.mean) / spread == pytest.approx(np.zeros(3), abs=0.02)
    assert fit.covariance[:3, :3] * np.outer(SPREADS, SPREADS) == pytest.approx(exact.covariance, rel=0.01, abs=1e-4)
    assert fit.log_evidence == pytest.approx(exact.log_evidence, abs=0.02)
    (component,) = Posterior.from_curvature([fit], seed=0).components
    assert_moments(np.column_stack([component.draws[name] for name in NAMES]), with_mimicry(exact), len(component))


@pytest.mark.parametrize("slow", [pytest.param(False, marks=pytest.mark.slow), True], ids=["model", "surrogate"])
def test_chain_and_importance_sampling_give_the_closed_form(problem, slow):
    fit, exact = fitted(problem, CustomElement(custom(slow=slow))), with_mimicry(closed_form(problem))
    sampler = Sampler(fit, (0, 0))
    assert (sampler.objective is not fit.objective) == slow
    assert sampler.is_evidence_checked
    assert sampler.log_evidence == pytest.approx(exact.log_evidence, abs=0.15)
    draws, effective = chain_of(sampler)
    assert_moments(draws, exact, effective)


@pytest.mark.slow
def test_unknown_noise_and_model_error_give_the_mixture_of_closed_forms(make_problem, values):
    problem = make_problem(values, FREQUENCY, priors={"noise": NOISE_PRIOR, "model_error": ERROR_PRIOR})
    noises, errors = np.linspace(-2.5, 1, 26), np.linspace(-4.5, 4.5, 16)
    grid = [(u, v) for u in noises for v in errors]
    forms = [
        with_mimicry(closed_form(problem, NOISE_PRIOR.value(u), ERROR_PRIOR.value(v)), ERROR_PRIOR.value(v))
        for u, v in grid
    ]
    heights = [form.log_evidence for form in forms] + stats.norm.logpdf(grid).sum(axis=1)
    log_evidence = special.logsumexp(heights) + np.log(np.diff(noises)[0] * np.diff(errors)[0])
    weights, means = special.softmax(heights), np.array([form.mean for form in forms])
    within = np.tensordot(weights, [form.covariance for form in forms], 1)
    exact = SimpleNamespace(mean=weights @ means, covariance=within + np.cov(means.T, aweights=weights, ddof=0))

    fit = fitted(problem, CustomElement(custom()))
    sampler = Sampler(fit, (0, 0))
    assert fit.log_evidence == pytest.approx(log_evidence, abs=0.2)
    assert sampler.is_evidence_checked
    assert sampler.log_evidence == pytest.approx(log_evidence, abs=0.2)
    draws, effective = chain_of(sampler)
    assert_moments(draws, exact, effective)


def test_hypotheses_are_pooled_in_proportion_to_their_evidence(problem):
    priors = [MEANS, MEANS + np.array([-1.0, 2.0, 0.0])]
    fits = [fitted(problem, CustomElement(custom(means))) for means in priors]
    expected = special.softmax([closed_form(problem, means=means).log_evidence for means in priors])
    assert expected.min() > 0.1
    *_, (_, finished) = sample(fits, effective_samples=200, seed=0)
    for posterior, tolerance in ((Posterior.from_curvature(fits, 0), 0.01), (finished(), 0.05)):
        components = sorted(posterior.components, key=lambda component: fits.index(component.fit))
        sizes = np.array([len(component) for component in components])
        assert [component.probability for component in components] == pytest.approx(expected, abs=tolerance)
        assert sizes / sizes.sum() == pytest.approx(expected, abs=tolerance)


@dataclass(frozen=True)
class Bounded(CustomElement):
    """A steep penalty cuts off b above `highest`."""

    highest: float = 0.0

    def penalties(self, problem, model, values):
        return [np.maximum(values["b"] - self.highest, 0) / 1e-3]


@pytest.mark.parametrize("highest", [0.3, 1.0])
def test_a_prior_that_a_penalty_truncates_still_has_unit_mass(problem, highest):
    exact, kept = closed_form(problem), stats.norm.cdf(highest, MEANS[1], SPREADS[1])
    assert stats.norm.sf(highest, exact.mean[1], np.sqrt(exact.covariance[1, 1])) < 0.01
    fit = fitted(problem, Bounded(custom(), highest))
    # The mass is estimated from 1,024 draws, which gives its logarithm a standard error of 0.03.
    assert fit.log_evidence == pytest.approx(exact.log_evidence - np.log(kept), abs=0.1)


def test_effective_draws_are_kishs():
    weights = np.array([1.0, 1.0, 2.0, 4.0])
    log_mean, effective = importance_evidence(np.log(weights) - 800)
    assert log_mean == pytest.approx(np.log(weights.mean()) - 800)
    assert effective == pytest.approx(weights.sum() ** 2 / np.sum(weights**2))
