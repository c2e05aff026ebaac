"""Simulated records that a wrong row fits nearly as well as the right one (tests/data/echoes/README.md)."""

from pathlib import Path

import pytest

import invscat
from invscat.estimate.pipeline import problem_of
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, one_move
from invscat.parts.gain import FLAT
from invscat.parts.lattice import Lattice
from invscat.parts.load import LumpedLoad
from invscat.parts.mast import Mast
from invscat.parts.mount import Mount
from invscat.parts.view import View
from invscat.parts.wire import DipoleElement
from invscat.search.options import Options
from invscat.search.pool import Pool

ECHOES = Path(__file__).parents[3] / "data" / "echoes"


def quick(name, **options):
    return invscat.characterize(invscat.read(ECHOES / f"{name}.csv"), quick=True, **options)


@pytest.mark.slow
def test_a_row_behind_a_masts_steady_level_is_not_surely_one_wire(bench):
    result = quick("outshone", count=(1, 2), parts=bench.no_costly_parts)
    assert result.verdict == "unexplained" or result.count.probability < 0.9


@pytest.mark.slow
def test_a_long_rows_first_lobe_is_not_taken_for_a_sparse_rows_fifth(bench):
    result = quick("one_lobe", parts=bench.no_costly_parts)
    assert result.count.value == 30
    bench.assert_holds(result.spacing_m, 0.126146, within=0.005)


@pytest.mark.slow
def test_the_wires_do_not_keep_the_length_that_a_masts_echo_gave_them():
    problem, h = problem_of([invscat.read(ECHOES / "long_mast.csv")], Options()), 0.063225
    model = Model().with_(DipoleElement(), LumpedLoad("resistive"), Lattice((8,)), Mast(True), View(), Mount(), FLAT)
    mast = {"mast_x_m": -0.196, "mast_y_m": -0.414, "mast_z_m": -0.061, "mast_half_length_m": 0.329}
    pool = Pool(problem, lambda fit: False)
    pool.make(one_move("start", Candidate(model, mast | {"half_length_m": 2 * h, "spacing_m": 0.186})))
    assert pool.fits[0].point["half_length_m"] > 1.5 * h
    for move in model.roles["termination"].moves(pool.fits[0], Effort.PARTS):
        pool.make(move)
    assert pool.fits[0].point["half_length_m"] == pytest.approx(h, rel=0.03)


@pytest.mark.slow
def test_scatter_is_not_taken_for_a_shorted_element(bench):
    result = quick("scattered", count=7, parts=bench.no_costly_parts)
    assert result.faulty == ()
    assert "scatter" in result.scene
