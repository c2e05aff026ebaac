"""Single moves and starts, on echoes from the parallel-wire and the general solver."""

from dataclasses import replace

import numpy as np
import pytest

import forward
import invscat
from forward.constants import SPEED_OF_LIGHT as C
from forward.macro.shapes import DELTA_LOOP, DIPOLE, SQUARE_LOOP
from invscat.estimate.hypotheses import search_space
from invscat.estimate.pipeline import problem_of
from invscat.inference.fit import aligned, coarse_fit
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort
from invscat.model.problem import batch
from invscat.model.tuning import BUILT_WITHIN
from invscat.parts.direction import Slanted
from invscat.parts.feeder import Feeder
from invscat.parts.free import OPEN_OHM, Free
from invscat.parts.gain import FLAT
from invscat.parts.lattice import Lattice
from invscat.parts.load import LumpedLoad
from invscat.parts.mount import Mount
from invscat.parts.point import PointElement
from invscat.parts.rules import Anywhere, Line, Row, Tapered
from invscat.parts.view import View
from invscat.parts.wire import DipoleElement
from invscat.search.free_layouts import Grouping, Wire, places_of, resized, wires_of, with_groups, with_wires
from invscat.search.free_moves import free_moves
from invscat.search.options import Options
from invscat.search.queue import Search
from invscat.search.starts.dictionary import dictionary_starts
from invscat.search.starts.free import FREE_STARTS, first_wires
from invscat.search.starts.wire_images import Imager

BASE = Model().with_(DipoleElement(), LumpedLoad("short"), View(), Mount(), FLAT)
BOOM = [Wire(1j * y, size, 1e-3, 0.0) for y, size in ((-0.3, 0.26), (-0.1, 0.24), (0.05, 0.22), (0.35, 0.21))]


def turntable(wires, frequencies=16, step_deg=15.0, range_m=0.0):
    if isinstance(wires, forward.Target):
        target = wires
    else:
        target = forward.WireArray([forward.Wire(w.size, w.radius, w.ohms, w.place.real, w.place.imag) for w in wires])
    frequency, azimuth = np.meshgrid(np.linspace(2e8, 4e8, frequencies), np.arange(0, 360, step_deg))
    echo = forward.scattering_matrix(target, frequency, azimuth)[..., 1, 1] * np.exp(
        -4j * np.pi * frequency * range_m / C
    )
    noise = np.random.default_rng(0).normal(0, 0.01, (echo.size, 2)) @ [1, 1j]
    data = invscat.Measurement(echo.ravel() + noise, frequency.ravel(), azimuth_deg=azimuth.ravel())
    return problem_of([data], Options())


def as_target(wires, **rest):
    """With the loops facing y."""
    shaped = (w.shape.element(str(n), w.size, w.radius, w.ohms) for n, w in enumerate(wires))
    pairs = zip(shaped, wires, strict=True)
    return forward.Target([one.moved((w.place.real, w.place.imag, 0), turn_deg=(0, 0, 90)) for one, w in pairs], **rest)


def free(problem, wires, **start):
    return with_wires(problem, Candidate(BASE, start), wires)


def after_move(problem, candidate, name):
    search = Search(problem, search_space(problem))
    search.keep(fit := coarse_fit(problem, aligned(problem, candidate)))
    search.make(next(move for move in search.space.moves(fit, Effort.LOCAL) if move.name.startswith(name)))
    return search.fits


def test_a_needless_wire_beside_a_ruled_row_loses_to_the_row_under_the_same_rule():
    problem, spare = turntable(BOOM), [Wire(0.6 + 0j, 0.08, 3e-4, 30.0)]
    groups = [
        Grouping(wires, next(rule.matches(places_of(wires)))) for wires, rule in ((BOOM, Line), (spare, Anywhere))
    ]
    best = after_move(problem, with_groups(problem, Candidate(BASE), groups), "drop one")[0]
    assert [group.rule for group in best.model.find(Free).groups] == [Line(4)]


def test_a_row_too_short_to_show_a_lobe_is_tried_as_one_element():
    problem = turntable([replace(BOOM[0], place=0j)])
    row = BASE.without("termination").with_(PointElement(), Lattice((5,)))
    fits = after_move(problem, Candidate(row, {"spacing_m": 0.06}), "one ")
    assert 1 in [fit.model.count for fit in fits]


def test_the_first_wire_of_a_long_ringing_yagi_starts_at_the_turntables_range():
    places = np.cumsum([0, 0.15, 0.08, 0.2, 0.28, 0.33, 0.36, 0.38, 0.38, 0.38, 0.38, 0.38]) - 1.2
    sizes = [0.25, 0.24, *np.linspace(0.226, 0.212, 10)]
    wires = [Wire(1j * y, size, 1e-3, 50.0 * (n == 1)) for n, (y, size) in enumerate(zip(places, sizes, strict=True))]
    problem = turntable(wires, 41, 4.0, range_m=3.0).levelled()
    (first,) = next(iter(FREE_STARTS[0].starts(problem))).candidates()
    assert first.start["range_m"] == pytest.approx(3.0, abs=0.25)


def test_an_image_can_be_made_to_reach_beyond_the_echos_apparent_extent():
    problem = turntable(BOOM)
    assert Imager(problem, problem.channels[0]).axis[-1] < 4 < Imager(problem, problem.channels[0], 4.2).axis[-1]


def test_a_thicker_driven_element_gets_its_own_radius():
    problem = turntable([BOOM[0], replace(BOOM[1], radius=3e-3), *BOOM[2:]])
    radii = [wire.radius for wire in wires_of(after_move(problem, free(problem, BOOM), "radii")[0])]
    assert radii == pytest.approx([1e-3, 3e-3, 1e-3, 1e-3], rel=0.25)


def test_radii_that_differ_more_than_builders_make_them_are_penalised():
    problem = turntable(BOOM)
    start = free(problem, BOOM)
    model = start.model.with_(start.model.find(Free).with_own_radii(True))
    parameters = model.parameters(problem, start.start)
    values = parameters.values(np.array([parameters.locate({**start.start, "group_1_thickness_2": t}) for t in (1, 2)]))
    usual, excessive = np.max(model.penalties(problem, values), axis=0)
    assert (usual, excessive > 10) == (0, True)


def test_several_faint_wires_are_dropped_at_once():
    problem, faint = turntable(BOOM), [Wire(0.5 + 0j, 0.07, 1e-3, 30.0), Wire(-0.4 + 0.5j, 0.06, 1e-3, 30.0)]
    assert after_move(problem, free(problem, BOOM + faint), "drop the faint")[0].model.count == 4


def test_wires_off_a_boom_do_not_keep_the_others_from_being_a_row():
    wires = [*BOOM, Wire(0.3 - 0.35j, 0.27, 1e-3, 0.0), Wire(-0.3 - 0.35j, 0.27, 1e-3, 0.0)]
    best = after_move(problem := turntable(wires), free(problem, wires), "rules")[0]
    assert [group.rule for group in best.model.find(Free).groups] == [Line(4), Row(2)]


def test_a_dipole_at_the_end_of_a_boom_becomes_the_loop_that_it_stood_for():
    problem = turntable(as_target([replace(BOOM[0], size=0.27, shape=SQUARE_LOOP), *BOOM[1:]]))
    best = after_move(problem, free(problem, BOOM), "reshape")[0]
    assert sorted(wire.shape.name for wire in wires_of(best)) == ["dipole"] * 3 + ["square loop"]
    assert best.misfit.least < 0.05


@pytest.mark.slow
def test_square_loops_become_the_delta_loops_that_they_stood_for():
    loops = [Wire(-0.1j, 0.27, 1e-3, 0.0, DELTA_LOOP), Wire(0.08j, 0.255, 1e-3, 50.0, DELTA_LOOP)]
    problem = turntable(as_target(loops))
    squares = free(problem, [replace(loop, shape=SQUARE_LOOP) for loop in loops], face_deg=90.0)
    best = after_move(problem, squares, "other shapes")[0]
    assert {wire.shape for wire in wires_of(best)} == {DELTA_LOOP}


@pytest.mark.slow
def test_a_log_periodic_with_too_few_elements_is_recounted():
    def taper(count):
        sizes = np.geomspace(0.17, 0.33, count)
        return [Wire(4j * (size - 0.25), size, 1e-3, 0.0) for size in sizes]

    gaps = np.abs(np.diff(places_of(taper(8))))
    lines = [forward.TransmissionLine((str(n), str(n + 1)), 120, gap, crossed=True) for n, gap in enumerate(gaps)]
    problem = turntable(as_target(taper(8), ports=[forward.Port("0")], network=lines), 31, 10.0)
    fewer = Grouping(taper(6), next(Tapered.matches(places_of(taper(6)))), are_alike=True)
    start = with_groups(problem, Candidate(BASE.with_(Feeder()), {"element_loss_ohm": 15.0}), [fewer])
    assert after_move(problem, start, "other tapers")[0].model.count == 8


def test_the_dictionary_finds_a_sharply_tuned_row_with_a_gap():
    load = forward.SeriesRLC(60, 1.5e-7, 6e-13)
    row = forward.WireArray([forward.Wire(0.14, 5e-4, load, y=0.31 * slot) for slot in (0, 1, 2, 4, 5, 6)])
    problem = problem_of([invscat.simulate(row, np.linspace(2.4e8, 1.2e9, 201), 38, snr_db=25)], Options())
    search = Search(problem, search_space(problem))
    search.make(next(dictionary_starts(problem, [LumpedLoad])))
    assert search.fits[0].model.layout == Lattice((7,), (3,))


@pytest.mark.parametrize("seed", range(8))
def test_every_move_from_any_small_layout_gives_candidates_that_have_parameters(seed):
    random, count = np.random.default_rng(seed), 1 + seed % 5
    places = 1j * np.cumsum(random.uniform(0.04, 0.2, count)) + random.normal(0, 0.1 * (seed > 4), count)
    shapes = [SQUARE_LOOP if seed > 5 and n == 0 else DIPOLE for n in range(count)]
    sizes, ohms = random.uniform(0.15, 0.3, count), random.choice([20, 60], count)
    wires = [Wire(*own, 1e-3, load, shape) for *own, load, shape in zip(places, sizes, ohms, shapes, strict=True)]
    problem = turntable(as_target(wires))
    fit = coarse_fit(
        problem, aligned(problem, free(problem, [resized(wire, 1.004) for wire in wires], face_deg=90.0)), 0
    )
    candidates = [one for effort in Effort for move in free_moves(fit, effort) for one in move.candidates()]
    assert len({one.model.count for one in candidates}) > 1
    assert all(np.isfinite(one.model.parameters(problem, one.start).locate(one.start)).all() for one in candidates)


@pytest.mark.parametrize(("polarization_deg", "slants"), [(0.0, [0]), (90.0, [])])
def test_level_dipoles_are_started_only_under_horizontal_polarization(polarization_deg, slants):
    dipole = DIPOLE.element("1", 0.24, 1e-3).moved(turn_deg=(0, 90, 0))
    frequency, azimuth = np.meshgrid(np.linspace(2e8, 4e8, 16), np.arange(0, 360, 15.0))
    echo = forward.scattering_matrix(forward.Target([dipole]), frequency, azimuth)[..., 0, 0].ravel()
    turns = {"azimuth_deg": azimuth.ravel(), "polarization_deg": np.full(echo.size, polarization_deg)}
    problem = problem_of([invscat.Measurement(echo, frequency.ravel(), **turns)], Options())
    moves = first_wires(problem, DIPOLE, slice(1), Slanted())
    assert [one.start["slant_deg"] for move in moves for one in move.candidates()] == slants


def test_an_open_element_is_not_called_driven():
    wires = [BOOM[0], replace(BOOM[1], ohms=50.0), BOOM[2], replace(BOOM[3], ohms=OPEN_OHM)]
    start = free(problem := turntable(BOOM), wires)
    assert start.model.layout.quantities(problem, start.model, batch(start.start))["driven"].tolist() == [2]


@pytest.mark.parametrize(
    ("gap", "radius", "is_crowded"), [(0.05, 1e-3, False), (0.025, 1e-3, True), (0.036, 7e-3, True)]
)
@pytest.mark.filterwarnings("ignore::forward.ModelRangeWarning")
def test_a_wire_pressed_against_another_gives_no_count_however_well_it_fits(gap, radius, is_crowded):
    wires = [Wire(1j * y, 0.24, radius, 0.0) for y in (-0.3, 0, gap)]
    problem = turntable(wires)
    fit = coarse_fit(problem, aligned(problem, free(problem, wires)), 0)
    assert fit.misfit.least < BUILT_WITHIN
    assert fit.is_unfinished == is_crowded
