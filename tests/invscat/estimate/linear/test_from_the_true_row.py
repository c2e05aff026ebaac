"""Single steps of the estimator on nec2c's echoes, from a fit of the true row in place of a search."""

from dataclasses import replace

import numpy as np
import pytest

from invscat.estimate.hypotheses import fits_better_conjugated, search_space
from invscat.estimate.pipeline import problem_of
from invscat.estimate.second_view import best_second_view
from invscat.inference.fit import aligned, coarse_fit
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort
from invscat.parts.distance import Distance
from invscat.parts.fault import Fault
from invscat.parts.gain import FLAT
from invscat.parts.lattice import Lattice
from invscat.parts.load import LumpedLoad
from invscat.parts.mismatch import Mismatch
from invscat.parts.mount import Mount
from invscat.parts.strays import Strays
from invscat.parts.view import View
from invscat.parts.wire import DipoleElement
from invscat.search.options import Options
from invscat.search.pool import Pool

TRUTH = {"half_length_m": 0.05, "spacing_m": 0.11, "radius_m": 1.5e-4, "resistance_ohm": 72.0}


def row_fitted_to(sweep, count=5, **options):
    problem = problem_of([sweep], Options(**options))
    model = Model().with_(DipoleElement(), LumpedLoad("resistive"), Lattice((count,)), View(), Mount(), FLAT)
    return coarse_fit(problem, aligned(problem, Candidate(model, TRUTH)))


def best_with(kind, sweep):
    """The best of the plain row, with its sizes stated, and of the fits that this kind of part offers from it."""
    plain = row_fitted_to(sweep, priors=TRUTH)
    pool = Pool(plain.problem, lambda fit: False)
    pool.keep(plain)
    for move in kind.offers(plain, Effort.PARTS):
        pool.make(move)
    return pool.fits[0]


def test_the_near_fields_moves_find_the_distance(bench):
    assert best_with(Distance, bench.sweep("near")).point["distance_m"] == pytest.approx(0.9, rel=0.1)


def test_a_faults_moves_find_the_shorted_element(bench):
    assert best_with(Fault, bench.sweep("second_shorted")).model.find(Fault).failures == {1: "shorted"}


def test_a_mismatchs_moves_find_the_range_of_its_repeat(bench):
    repeat = 0.15 * np.exp(-4j * np.pi * bench.frequency * 1.1 / 299792458)
    best = best_with(Mismatch, bench.sweep(bench.echoes["minus_40"] * (1 + repeat), snr_db=30))
    assert best.point["mismatch_range_m"] == pytest.approx(1.1, rel=0.02)


def test_a_stray_echos_moves_find_its_range(bench):
    echo = bench.echoes["minus_40"]
    stray = 0.12 * np.sqrt(np.mean(np.abs(echo) ** 2)) * np.exp(-2j * np.pi * bench.frequency * 4.5e-9)
    best = best_with(Strays, bench.sweep(echo + stray, snr_db=45))
    assert best.point["stray_range_1_m"] - best.point["range_m"] == pytest.approx(4.5e-9 * 299792458 / 2, rel=0.02)


@pytest.mark.parametrize("is_allowed", [True, False])
def test_no_move_leads_to_a_forbidden_part(bench, only, is_allowed):
    fit = row_fitted_to(bench.sweep("ground"), parts=only("ground") if is_allowed else only())
    moves = search_space(fit.problem).moves(fit, Effort.PARTS)
    names = {part.name for move in moves for one in move.candidates() for part in one.model.parts if part.name}
    assert names == ({"ground"} if is_allowed else set())


@pytest.mark.parametrize("is_conjugated", [True, False])
def test_only_the_other_time_convention_fits_better_conjugated(bench, is_conjugated):
    sweep = bench.sweep()
    fit = row_fitted_to(replace(sweep, values=sweep.values.conj()) if is_conjugated else sweep)
    assert fits_better_conjugated([fit]) == is_conjugated


def test_a_second_view_is_a_new_angle_and_needs_the_first_ones(bench):
    def second_view(sweep):
        return best_second_view(row_fitted_to(sweep), row_fitted_to(sweep, count=4))

    assert abs(second_view(bench.sweep()) - -40) > 10
    assert second_view(bench.record("minus_40", azimuth_deg=77)) is None
