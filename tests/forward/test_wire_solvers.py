"""The fast solvers against the plain ones. Half-lengths are 1 m."""

from unittest.mock import Mock

import numba
import numpy as np
import pytest
from numba.core import caching
from numpy.testing import assert_allclose

import forward
from forward import OPEN, LinearArray, ParallelRLC, SeriesRLC, Wire, WireArray
from forward.constants import SPEED_OF_LIGHT
from forward.wire import coupling, lanes, table
from forward.wire.mesh import LOWEST_REACH
from forward.wire.row import Reduction, Rows, centred_places, row_amplitudes

HZ = SPEED_OF_LIGHT / (2 * np.pi)


def difference(value, reference):
    return np.linalg.norm(value - reference) / np.linalg.norm(reference)


def fast_against_general(array, x, incidence=-40, observation=-40):
    return difference(*(forward.bistatic(array, x * HZ, incidence, observation, refinement=r) for r in (None, 1)))


@pytest.mark.parametrize("seed", range(12))
def test_the_fast_path_matches_the_general_solver(seed):
    random = np.random.default_rng(seed)
    radius, spacing, ohms = np.exp(random.uniform(np.log([1e-5, 1, 1]), np.log([0.015, 10, 2000])))
    array = LinearArray(int(random.integers(1, 10)), spacing, 1, radius, ohms * np.exp(1j * random.uniform(-1.5, 1.5)))
    x = random.uniform(0.1, 6.4, random.integers(6, 20))
    assert 0 < fast_against_general(array, x, *random.uniform(-180, 180, 2)) < 1e-3


@pytest.mark.parametrize("load", [0, OPEN, -50, 500j, SeriesRLC(5, 1e-6, 5e-12), ParallelRLC(None, 1e-6, 5e-12)])
def test_the_fast_path_takes_any_load(load):
    assert fast_against_general(LinearArray(4, 2, 1, 0.002, load), np.linspace(0.4, 4, 13)) < 2e-3


@pytest.mark.parametrize("x", [1e-4, 0.01, 6.4, 6.41, 12.8, 20])
def test_the_fast_path_holds_at_the_ends_of_its_tables(x):
    assert fast_against_general(LinearArray(3, 2, 1, 0.002, 72), x) < 2e-3


@pytest.mark.parametrize("gap", [1e-4, 0.02, 1])
def test_the_default_solver_is_accurate_for_any_gap(gap):
    assert fast_against_general(LinearArray(2, 2, 1, 3e-4, OPEN, gap), np.linspace(0.4, 4, 13)) < 3e-3


def test_the_reduced_basis_leaves_a_long_wires_table_as_it_was(monkeypatch):
    radii, reduced = np.array([1e-4, 0.005]), table.response_table(0.05, 12.8)
    monkeypatch.setattr(table, "_response_basis", lambda impedance, sources: np.eye(len(sources)))
    assert 0 < difference(reduced.at(radii), table.response_table.__wrapped__(0.05, 12.8).at(radii)) < 1e-5


@pytest.mark.parametrize("functions", [2, 3, 4])
@pytest.mark.parametrize("layout", ["uniform", "missing", "jittered"])
def test_a_batch_of_rows_matches_the_general_solver(layout, functions):
    random = np.random.default_rng(functions)
    places = {
        "uniform": centred_places(5),
        "missing": np.delete(centred_places(6), 2),
        "jittered": centred_places(5) + random.uniform(-0.15, 0.15, (2, 5)),
    }[layout]
    x, angles = random.uniform(0.4, 4, (2, 11)), random.uniform(-1.5, 1.5, (2, 3, 2, 11))
    rows = Rows(x, np.array([1e-3, 8e-3]), np.repeat([[0j], [90 + 40j]], 11, axis=1), np.array([1.7, 2.6]), places)
    echo = row_amplitudes(rows, np.sin(angles), Reduction(functions, 8), LOWEST_REACH)
    for row, line in enumerate(np.broadcast_to(places, (2, 5))):
        wires = WireArray([Wire(1, rows.radius[row], rows.load[row, 0], y=y) for y in line * rows.spacing[row]])
        general = forward.bistatic(wires, x[row] * HZ, *np.degrees(angles[row]).swapaxes(0, 1))
        assert difference(echo[row], general) < 5e-4


def test_one_function_gives_the_same_echo_by_either_factorisation():
    x, one = np.linspace(0.4, 4, 9)[None], np.ones(1)
    uniform, reversed_order = (
        row_amplitudes(
            Rows(x, 0.002 * one, 72 + 0j * x, 2 * one, places), np.full((1, 1, 1, 1), 0.6), Reduction(1, 5), 6.4
        )
        for places in (centred_places(30), centred_places(30)[::-1])
    )
    assert_allclose(uniform, reversed_order, rtol=1e-7)
    assert (
        difference(uniform, forward.backscatter(LinearArray(30, 2, 1, 0.002, 72), x * HZ, np.degrees(np.arcsin(0.6))))
        < 0.02
    )


def test_a_long_row_agrees_between_schurs_recursion_and_gmres():
    assert (
        fast_against_general(LinearArray(400, 2, 1, 0.002), 1.5, np.array([0.0, 33.0]), np.array([0.0, -33.0])) < 1e-3
    )


def test_gmres_on_a_lattice_matches_the_dense_solver(monkeypatch):
    random = np.random.default_rng(3)
    cells = [cell for cell in np.ndindex(5, 3) if cell not in {(0, 0), (2, 1)}]
    array = WireArray(
        [Wire(1, random.uniform(1e-3, 5e-3), random.uniform(0, 99), y=2 * i, z=2.6 * j) for i, j in cells]
    )

    def solve():
        echo = forward.backscatter(array, 1.5 * HZ, [10, -50], elevation_deg=25)
        return [*echo, forward.input_impedance(array, 1.5 * HZ, element=4)]

    dense = solve()
    monkeypatch.setattr(coupling, "_SMALLEST_FFT_SYSTEM", 1)
    monkeypatch.setattr(coupling, "LARGEST_DENSE_SYSTEM", 1)
    assert_allclose(solve(), dense, rtol=1e-6)


def test_too_many_wires_off_a_lattice_are_refused():
    places = np.cumsum(np.random.default_rng(0).uniform(2, 3, 2000))
    with pytest.raises(ValueError, match=r"2000 wires need .* regular grid"):
        forward.backscatter(WireArray([Wire(1, 0.002, y=y) for y in places]), HZ)


def test_compiled_code_runs_where_no_cache_can_be_written(monkeypatch):
    def quotient(a, b):
        return lanes.lane(lanes.gather(a, (0,)) / b - 1, 5)

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", Mock(side_effect=PermissionError))
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(quotient)
    assert lanes.entry_point(quotient)(np.array([1j, 2 + 3j]), 1 - 2j) == pytest.approx((2 + 3j) / (1 - 2j) - 1)
