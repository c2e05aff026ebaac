"""The sampled posterior, on data from nec2c."""

import numpy as np
import pytest

import invscat


@pytest.fixture(scope="module")
def sampled(bench):
    stages = []
    return invscat.characterize(bench.sweep(), seed=5, progress=lambda *stage: stages.append(stage)), stages


def test_posterior_holds_the_truth_and_has_converged(bench, sampled):
    result, stages = sampled
    bench.assert_finds_the_five(result)
    diagnostics = result.to_dict()["diagnostics"]
    assert diagnostics["method"] == "emcee"
    assert diagnostics["effective_samples"] >= 400
    assert diagnostics["r_hat"] < 1.1
    assert stages[0] == ("searching", 0)
    assert stages[-1] == ("sampling", 1)


def test_curvature_agrees_with_sampling_where_the_posterior_is_narrow(sampled, clean):
    chains, curvature = sampled[0].spacing_m, clean.spacing_m
    assert curvature.high - curvature.low == pytest.approx(chains.high - chains.low, rel=0.25)


@pytest.mark.slow
def test_same_seed_gives_the_same_answer(bench, sampled):
    same, other = (invscat.characterize(bench.sweep(), seed=seed) for seed in (5, 6))
    assert same.to_dict() == sampled[0].to_dict()
    assert other.spacing_m != same.spacing_m


def test_predictive_band_holds_most_samples(sampled):
    curve = sampled[0].curves[0]
    magnitude = np.abs(curve.measurement.values)
    assert 0.88 < np.mean((curve.low < magnitude) & (magnitude < curve.high)) < 1
