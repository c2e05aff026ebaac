"""The fast solvers against the plain ones. Half-lengths are 1 m."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import forward
from forward import OPEN, LinearArray, ParallelRLC, SeriesRLC, Wire, WireArray
from forward.constants import SPEED_OF_LIGHT
from forward.lattice import solver as lattice
from forward.scene import system
from forward.scene.system import System
from forward.scene.waves import Antenna
from forward.scene.wires import Resolution, WireGroup
from forward.wire import table

HZ = SPEED_OF_LIGHT / (2 * np.pi)


def difference(value, reference):
    return np.linalg.norm(value - reference) / np.linalg.norm(reference)


def fast_against_general(array, x, incidence=-40, observation=-40):
    return difference(*(forward.bistatic(array, x * HZ, incidence, observation, refinement=r) for r in (None, 1)))


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 12))])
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


@pytest.mark.slow
def test_the_reduced_basis_leaves_a_long_wires_table_as_it_was(monkeypatch):
    radii, reduced = np.array([1e-4, 0.005]), table.response_table(0.05, 12.8)
    monkeypatch.setattr(table, "stored", lambda name, compute: compute())
    monkeypatch.setattr(table, "_response_basis", lambda equations, sources, reach: np.eye(len(sources)))
    assert 0 < difference(reduced.at(radii), table.response_table.__wrapped__(0.05, 12.8).at(radii)) < 1e-5


def rows_echo(places, x, angles, resolution, radius=(1e-3, 8e-3), load=(0, 90 + 40j)):
    """A batch of rows with their wires at `places` (row, wire), lit and seen from `angles` (side, row, view, x)."""
    centres, sizes = places[..., None] * [0, 1, 0], np.array(radius)[:, None]
    loads = np.array(load, dtype=complex)[:, None, None] + 0 * x
    group = WireGroup(centres, 1 + 0 * sizes, sizes, loads, np.zeros(places.shape[1], int), resolution)
    return System([group], x).echo(*(Antenna(np.array([np.cos(a), np.sin(a), 0 * a])) for a in angles))


@pytest.mark.parametrize(
    "functions", [2, pytest.param(3, marks=pytest.mark.slow), pytest.param(4, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("layout", ["uniform", "missing", "jittered"])
def test_a_batch_of_rows_matches_the_general_solver(layout, functions):
    random = np.random.default_rng(functions)
    places = {
        "uniform": np.arange(5) - 2.0,
        "missing": np.delete(np.arange(6) - 2.5, 2),
        "jittered": np.arange(5) - 2.0 + random.uniform(-0.15, 0.15, (2, 5)),
    }[layout] * np.array([[1.7], [2.6]])
    x, angles = random.uniform(0.4, 4, 11), random.uniform(-1.5, 1.5, (2, 2, 3, 11))
    echo = rows_echo(places, x, angles, Resolution(functions, 0, 6, 8))
    for row, (radius, load) in enumerate([(1e-3, 0), (8e-3, 90 + 40j)]):
        wires = WireArray([Wire(1, radius, load, y=y) for y in places[row]])
        assert difference(echo[row], forward.bistatic(wires, x * HZ, *np.degrees(angles[:, row]), refinement=1)) < 5e-4


def test_one_function_gives_the_same_echo_by_either_factorisation():
    x, places, angle = np.linspace(0.4, 4, 9), 2 * (np.arange(30) - 14.5), np.full((1, 1, 1, 1), np.arcsin(0.6))
    uniform, shuffled = (
        rows_echo(line[None], x, angle, Resolution(1, 0, 6, 5), [0.002], [72])[0, 0]
        for line in (places, np.roll(places, 7))
    )
    assert_allclose(uniform, shuffled, rtol=1e-7)
    expected = forward.backscatter(LinearArray(30, 2, 1, 0.002, 72), x * HZ, np.degrees(angle.item()))
    assert difference(uniform, expected) < 0.02


def test_members_that_each_move_one_wire_keep_their_own_links():
    places = 2.0 * np.arange(6) + 0.2 * np.eye(6)
    x, angle = np.linspace(1, 2, 9), np.full((1, 1, 1, 1), 0.4)
    together = rows_echo(places, x, angle, Resolution(), [0.002] * 6, [0] * 6)
    assert_allclose(together, [rows_echo(p[None], x, angle, Resolution(), [0.002], [0])[0] for p in places], rtol=1e-9)


@pytest.mark.parametrize(
    ("pitch", "stagger", "highest", "elevation"),
    [(0.31, 0, 4.1, 0), (0.52, 1, 6.3, 50), (2, 0, 6.3, -65), (1.1, 0, 12, 0)],
)
def test_unequal_wires_match_the_general_solver_to_the_edge_of_the_scene_solvers_range(
    pitch, stagger, highest, elevation
):
    random = np.random.default_rng(0)
    sizes = zip([1, 0.9, 0.45, 0.8], [0, 72, OPEN, 30 - 200j], stagger * random.uniform(-1, 1, 4), strict=True)
    array = WireArray([Wire(h, 0.002, load, y=pitch * i, z=z) for i, (h, load, z) in enumerate(sizes)])
    view = {"elevation_deg": elevation, "observation_elevation_deg": elevation / 3, "polarization_deg": 20}
    echoes = (
        forward.bistatic(array, np.linspace(1, highest, 9) * HZ, 70, -20, **view, refinement=r) for r in (None, 1)
    )
    assert 0 < difference(*echoes) < 2e-3


@pytest.mark.parametrize(
    ("array", "x", "elevation"),
    [
        (LinearArray(2, 0.2, 1, 0.002), 1.5, 0),
        (LinearArray(2, 0.4, 1, 0.002), 1.5, 30),
        (LinearArray(2, 3, 1, 0.002), 9, 30),
        (WireArray([Wire(1, 0.002), Wire(1, 0.002, z=2.02)]), 1.5, 0),
        (Wire(1, 1e-6), 1.5, 0),
    ],
)
def test_beyond_that_range_the_general_solver_answers(array, x, elevation):
    default, forced = (forward.backscatter(array, x * HZ, 20, elevation_deg=elevation, refinement=r) for r in (None, 1))
    assert default == pytest.approx(forced, rel=1e-12)


@pytest.mark.parametrize("load", [72, (0, 72, 300)], ids=["uniform", "unequal"])
def test_a_sweep_solved_in_pieces_is_the_same(monkeypatch, load):
    arguments = LinearArray(3, 2, 1, 0.002, load), np.linspace(1, 3, 3)[:, None] * HZ, np.linspace(-60, 60, 11), 15
    whole = forward.bistatic(*arguments)
    monkeypatch.setattr(system, "_MOST_NUMBERS_AT_ONCE", 50)
    assert_allclose(forward.bistatic(*arguments), whole, rtol=1e-10)


def test_a_long_row_agrees_between_schurs_recursion_and_gmres():
    assert (
        fast_against_general(LinearArray(400, 2, 1, 0.002), 1.5, np.array([0.0, 33.0]), np.array([0.0, -33.0])) < 1e-3
    )


@pytest.mark.slow
def test_gmres_on_a_lattice_matches_the_dense_solver(monkeypatch):
    random = np.random.default_rng(3)
    cells = [cell for cell in np.ndindex(5, 3) if cell not in {(0, 0), (2, 1)}]
    array = WireArray(
        [Wire(1, random.uniform(1e-3, 5e-3), random.uniform(0, 99), y=2 * i, z=2.6 * j) for i, j in cells]
    )

    angle, rise = np.linspace(-80, 80, 60), np.linspace(40, -20, 60)

    def solve():
        return [
            forward.backscatter(array, 1.5 * HZ, angle, elevation_deg=rise, refinement=1),
            forward.bistatic(array, [[HZ], [1.5 * HZ]], angle, 25, observation_elevation_deg=rise, refinement=1),
            forward.currents(array, 1.5 * HZ, [10, -50], heights=[-0.5, 0], elevation_deg=25),
            forward.input_impedance(array, 1.5 * HZ, element=4),
        ]

    dense = solve()
    monkeypatch.setattr(lattice, "_MOST_FACTORISED", 1)
    monkeypatch.setattr(lattice, "_MOST_NUMBERS", 1000)
    for iterated, factorised in zip(solve(), dense, strict=True):
        assert 1e-12 < difference(iterated, factorised) < 3e-4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "words"),
    [(3000, "need about .* unknowns"), (20000, "has 20000 wires")],
)
def test_too_many_wires_off_a_lattice_are_refused(count, words):
    places = np.cumsum(np.random.default_rng(0).uniform(2, 3, count))
    with pytest.raises(ValueError, match=words):
        forward.scene_echo(forward.Scene(WireArray([Wire(1, 0.002, y=y) for y in places])), HZ)
