"""The code computes the posterior that docs/statistics.md states."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import special, stats

import forward
import invscat
from invscat.estimate.findings import Findings
from invscat.estimate.pipeline import problem_of
from invscat.estimate.verdict import judge
from invscat.inference.discrepancy import discrepancy_about
from invscat.inference.fit import aligned, coarse_fit, refine, with_evidence, with_other_parts
from invscat.inference.likelihood import ErrorModes
from invscat.inference.objective import Objective
from invscat.inference.posterior import Component
from invscat.model.model import Model
from invscat.model.moves import Candidate
from invscat.parts.board import Board
from invscat.parts.custom import CustomElement
from invscat.parts.gain import FLAT, SMOOTH
from invscat.parts.lattice import Lattice
from invscat.parts.load import LumpedLoad
from invscat.parts.mast import Mast
from invscat.parts.mount import Mount
from invscat.parts.resonator import Resonator
from invscat.parts.unmodelled import Unmodelled
from invscat.parts.view import View
from invscat.parts.wire import DipoleElement
from invscat.search.options import Options

ROW = forward.LinearArray(3, 0.3, 0.15, 3e-4, load=50)
START = {"spacing_m": 0.3, "half_length_m": 0.15, "radius_m": 3e-4, "resistance_ohm": 50}
WIRES = Model().with_(DipoleElement(), LumpedLoad("resistive"), Lattice((3,)), View(), Mount(), FLAT)


@pytest.fixture(scope="module")
def sweep():
    return invscat.simulate(ROW, np.linspace(2e8, 9e8, 401), 40, snr_db=35)


def pilot(measurement, model=WIRES, start=START, **options):
    problem = problem_of([measurement], Options(**options))
    return coarse_fit(problem, aligned(problem, Candidate(model, start)))


def refined(coarse):
    return refine(coarse.problem, coarse.candidate, discrepancy_about(coarse).modes)


@pytest.mark.parametrize("gain", [FLAT, SMOOTH])
def test_no_alternative_is_counted_twice(sweep, gain):
    fit = pilot(sweep, WIRES.with_(gain))
    priors = [
        one.parameters(fit.problem, fit.model.with_(one), fit.point)["model_error"] for one in Unmodelled.like(fit)
    ]
    medians = [float(one.prior.value(0.0)) for one in priors]
    assert all(second > 2 * first for first, second in pairwise(medians))


def test_a_stated_model_error_leaves_the_alternatives_alone(sweep):
    fits = [refined(pilot(sweep, priors=priors)) for priors in ({}, {"model_error": 0.004})]
    free, stated = (with_other_parts(fit, fit.model.with_(Unmodelled())).objective for fit in fits)
    assert stated.parameters.all["model_error"] == free.parameters.all["model_error"]
    assert stated.model_error({"model_error": np.zeros(1)}) == free.model_error({"model_error": np.zeros(1)}) > 0


def test_a_fixed_length_keeps_the_drift_of_the_tuning(sweep):
    free, fixed = (discrepancy_about(pilot(sweep, priors=one)).modes[0] for one in ({}, {"half_length_m": 0.15}))
    assert fixed.variances[-20:] == pytest.approx(free.variances[-20:], rel=0.02)


def test_the_least_exact_part_sets_the_model_error(sweep):
    problem, model = pilot(sweep).problem, WIRES.with_(Resonator(), Board(), Mast())
    assert model.defaults(problem, START)["model_error"].prior.value(0.0) == pytest.approx(0.1)


def test_intervals_of_places_and_loads_span_the_alternatives(sweep):
    fit = refined(pilot(sweep))
    alternative = with_other_parts(fit, fit.model.with_(Unmodelled()))
    own = Component(fit, 0.6, fit.z[None], {}).redrawn(600)
    wider = replace(own, fit=alternative, probability=0.4, draws={name: 1.1 * one for name, one in own.draws.items()})
    findings = Findings([own, wider], judge([own, wider]))
    last, load = findings.given("positions_m", [own])[-1], findings.given("resistance_ohm", [own])[0]
    assert (last.value, last.high) == pytest.approx((0.6, 0.66), rel=0.01)
    assert load.high > 1.1 * load.value


@pytest.mark.parametrize("is_transient", [False, True])
def test_every_kind_of_record_is_thinned_to_its_detail(sweep, is_transient):
    trace = invscat.simulate(ROW, None, 40, time_s=np.linspace(-3e-9, 2e-8, 800), snr_db=40)
    (whole,) = problem_of([trace if is_transient else sweep], Options()).channels
    assert whole.sparse().size == pytest.approx(6 * whole.degrees_of_freedom / whole.parts, rel=0.2)
    assert whole.sparse().size < 0.7 * whole.size


@pytest.mark.parametrize(
    ("excitation", "waveform"), [("step", forward.Step(6e-10)), ("pulse", forward.GaussianPulse(6e-10))]
)
def test_a_known_gain_holds_for_a_transient(excitation, waveform):
    trace = invscat.simulate(ROW, None, 40, time_s=np.linspace(-3e-9, 2e-8, 300), waveform=waveform, gain=3, snr_db=40)
    start = {**START, "edge_s": 2.5e-10}
    evidence = [
        refined(pilot(trace, start=start, excitation=excitation, priors={"gain": gain})).log_evidence for gain in (3, 6)
    ]
    assert evidence[0] > evidence[1] + 10
    assert evidence[0] > refined(pilot(trace, start=start, excitation=excitation)).log_evidence


def test_magnitudes_count_both_signs_of_the_gain():
    values = np.abs(1 + np.random.default_rng(0).normal(0, 0.05, (32, 2)) @ [1, 1j])
    problem = problem_of([invscat.Measurement(values, np.linspace(1e9, 2e9, 32))], Options(priors={"noise": 0.05}))
    (channel,), constant = problem.channels, invscat.CustomModel(lambda samples: np.ones(32), {})
    objective = Objective(problem, Model().with_(CustomElement(constant), FLAT), {}, [ErrorModes.none(channel)])
    gains, sigma = np.linspace(-2, 2, 8001), 0.05 / channel.scale
    densities = stats.rice.logpdf(channel.data, np.abs(gains)[:, None] / sigma, scale=sigma) - np.log(channel.data)
    integral = special.logsumexp(densities.sum(axis=1) + stats.norm.logpdf(gains)) + np.log(gains[1] - gains[0])
    assert objective.log_posterior(np.zeros((1, len(objective.names))))[0] == pytest.approx(integral, abs=0.05)


def test_an_alternative_is_weighed_at_its_fit_however_far_that_strains_a_prior(sweep):
    fit = refined(pilot(sweep, priors={"half_length_m": invscat.Normal(0.15, 1e-3)}))
    z = np.where(np.array(fit.objective.names) == "half_length_m", 9.0, fit.z)
    strained = with_evidence(fit.objective, z)
    rival = with_other_parts(strained, WIRES.with_(Unmodelled()))
    assert rival.point["half_length_m"] == pytest.approx(0.159)
