"""A unit against its design. The fitted data are nec2c's, from datasets/units."""

import hashlib
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation
from typer.testing import CliRunner

import forward
import invscat
from invscat.cli import app
from invscat.estimate.as_built.findings import tags_of
from invscat.estimate.as_built.poses import Screen
from invscat.estimate.as_built.symmetry import symmetries
from invscat.estimate.as_built.weighing import nominal_of, weigh_designs
from invscat.estimate.pipeline import problem_of
from invscat.inference.objective import Objective
from invscat.model.arrangement import Solver
from invscat.model.model import Model
from invscat.model.problem import batch
from invscat.parts.design.departures import Nominal
from invscat.parts.design.pose import NearField, Pose
from invscat.parts.design.solver import UnitSolver
from invscat.parts.design.unit import Unit
from invscat.parts.gain import FLAT
from invscat.parts.mount import Mount
from invscat.report.document import render_report
from invscat.search.options import Options
from invscat.simulation import add_noise

DATASETS = Path(__file__).parents[3] / "datasets"
DECK = DATASETS / "designs/yagi.nec"
YAGI = invscat.read_design(DECK)
# The errors in length that `scripts/make_data.py units` draws for sn-102.
TRUE_PERCENT = [0.11, -0.21, -2.51, -0.24]
BAND = np.array([4e8, 4.5e8, 5e8])


def rod(name, x, y=0.0, fed=False):
    return forward.Element(name, [forward.StraightWire((x, y, -0.15), (x, y, 0.15), 1e-3, [forward.Gap(name)] * fed)])


def wired():
    line = forward.TransmissionLine(("1", "2"), 200, 0.2, crossed=True)
    return forward.Target(
        [rod("1", 0, fed=True), rod("2", 0.2, fed=True), rod("3", 0.3, 0.2)], [forward.Port("1")], [line]
    )


def views(**more):
    frequency, azimuth, sent = (grid.ravel() for grid in np.meshgrid(BAND, np.arange(0.0, 360, 45), [0.0, 70.0]))
    return invscat.Measurement(
        np.ones(48) + 1j, frequency, azimuth_deg=azimuth, polarization_deg=sent, receive_polarization_deg=90, **more
    )


def model_of(target, *parts):
    unit = Unit(UnitSolver(Nominal.of(target, 0.7), (BAND[0], BAND[-1])), 0.01)
    return Model().with_(unit, Pose((0.6, 0.0, 0.8)), Mount(), FLAT, *parts)


@pytest.mark.parametrize("distance", [None, 2.0])
def test_a_posed_design_echoes_as_the_moved_wires_do(distance):
    problem, offset = problem_of([views(elevation_deg=20, bistatic_deg=30)], Options()), np.array([0.1, -0.2, 0])
    model, channel = model_of(wired(), *[NearField(1.0)] * bool(distance)), problem.channels[0]
    point = {"orientation_deg": 50, "tilt_1_deg": 3, "range_m": 0, "centre_x_m": offset[0], "centre_y_m": offset[1]}
    values = batch(point | ({"distance_m": distance} if distance else {}))
    turn = Rotation.from_matrix(model.find(Pose).rotations(channel, values)[0]).as_rotvec(degrees=True)
    centre, data = model.element.nominal.centre, channel.measurement
    stood = replace(
        wired(), elements=[one.moved(offset - centre, turn_deg=turn, about=centre) for one in wired().elements]
    )
    matrices = forward.scattering_matrix(
        stood,
        data.frequency_hz,
        data.azimuth_deg - 15,
        elevation_deg=20,
        observation_deg=data.azimuth_deg + 15,
        distance=distance,
    )
    sent = np.radians(data.polarization_deg)
    expected = matrices[:, 1, 0] * np.cos(sent) + matrices[:, 1, 1] * np.sin(sent)
    found = model.field(problem, channel, values) * model.transfer(problem, channel, values)
    assert found[0] == pytest.approx(expected, abs=1e-3 * np.abs(expected).max())


@pytest.mark.parametrize("ground", [None, forward.GroundPlane(point=(0, 0, -0.15))])
def test_derivatives_by_every_parameter_match_differences(ground):
    problem = problem_of([views(elevation_deg=60)], Options())
    objective = Objective(problem, model_of(replace(wired(), ground=ground)), {})
    z = np.random.default_rng(0).normal(0, 0.5, len(objective.names))
    values = objective.values(np.vstack([z, z + np.diag(objective.steps)[objective.is_physical]]))
    linear, exact = (
        objective.model.field(problem, problem.channels[0], values, Solver(nearby=is_near)) for is_near in (True, False)
    )
    errors = np.linalg.norm(linear - exact, axis=1)[1:] / np.linalg.norm(exact[1:] - exact[0], axis=1)
    assert errors.max() < 1e-3


def test_symmetries_are_those_of_the_wires_and_their_feeds():
    def orders(elements, *fed):
        nominal = Nominal.of(forward.Target(elements, list(map(forward.Port, fed))), 0.7)
        return {tuple(order) for _, order in symmetries(nominal)}

    assert orders(YAGI.elements) == {(0, 1, 2, 3)}
    assert (2, 1, 0) in orders([rod("1", -0.3), rod("2", 0, fed=True), rod("3", 0.3)], "2")
    assert orders([rod("1", -0.3, fed=True), rod("2", 0), rod("3", 0.3)], "1") == {(0, 1, 2)}
    assert len(orders([rod(str(n), np.cos(n * 0.4 * np.pi), np.sin(n * 0.4 * np.pi)) for n in range(5)])) == 9


@pytest.mark.slow
def test_twins_share_a_change_and_neither_is_named():
    row = forward.Target([rod("1", -0.3), rod("2", 0, fed=True), rod("3", 0.3)], [forward.Port("2")])
    built = replace(row, elements=[*row.elements[:2], row.elements[2].moved(scale=0.95)])
    frequency, azimuth = (grid.ravel() for grid in np.meshgrid(np.linspace(4e8, 6e8, 6), np.arange(0.0, 360, 30)))
    echo = add_noise(forward.scattering_matrix(built, frequency, azimuth)[:, 1, 1], 30, np.random.default_rng(0))
    found = invscat.characterize(invscat.Measurement(echo, frequency, azimuth_deg=azimuth), design=row, quick=True)
    assert (found.as_built.status, found.changed, found.as_built.elements[0].twins) == ("fail", (), (3,))
    assert [one.probability for one in found.as_built.elements] == pytest.approx([0.5, 0, 0.5], abs=0.05)
    assert "The design is symmetric" in str(found)


def test_screening_finds_a_pose_in_other_axes():
    turned = replace(YAGI, elements=[one.moved(turn_deg=(90, 0, 0), about=(0, 0, 0)) for one in YAGI.elements])
    frequency, azimuth = np.linspace(3.5e8, 6e8, 6)[:, None], np.arange(0.0, 360, 10)
    where = [grid.ravel() for grid in np.broadcast_arrays(frequency, azimuth)]
    echo = forward.scattering_matrix(YAGI, frequency, azimuth - 130)[..., 1, 1]
    problem = problem_of([invscat.Measurement(np.abs(echo).ravel(), where[0], azimuth_deg=where[1])], Options())
    screen, nominal = Screen(problem), nominal_of(problem, turned)
    best = screen.placings(nominal, screen.poses(nominal), 1)[0]
    assert (np.abs(best.pose.up).tolist(), best.start) == ([0, 1, 0], {"orientation_deg": 130})


@pytest.fixture(scope="module")
def result():
    other = replace(
        YAGI, elements=[one.moved((0.03 * n * n, 0, 0)) for n, one in enumerate(YAGI.elements)], name="longer"
    )
    return invscat.characterize(invscat.read(DATASETS / "units/sn-102.csv"), design=[other, DECK], quick=True)


def test_the_page_has_the_ghost_the_change_and_its_cost(result):
    page = render_report(replace(result, target_draws=result.target_draws[:2]))
    for text in (
        "over the design as a ghost",
        "mm (2.4",
        "too short (probability",
        "Repairing 3 adds",
        "as-built.nec",
        "longer",
    ):
        assert text in page
    assert hashlib.sha256(Path(DECK).read_bytes()).hexdigest() in page
    assert result.to_dataframe().loc["as_built[3].length_percent", "value"] < -2


def test_the_short_element_is_named_and_sized(result):
    assert (result.count.value, result.changed, result.as_built.status) == (4, (3,), "fail")
    assert result.designs["yagi.nec"] > 0.99
    sizes = [element.departures["length_percent"].size for element in result.as_built.elements]
    assert all(size.low < true < size.high for size, true in zip(sizes, TRUE_PERCENT, strict=True))
    assert sizes[2].high - sizes[2].low < 1
    assert "element 3 is 7." in str(result)


def test_costs_are_those_of_the_true_antenna(result):
    true = replace(
        YAGI, elements=[one.moved(scale=1 + p / 100) for one, p in zip(YAGI.elements, TRUE_PERCENT, strict=True)]
    )
    designed, built = (float(forward.transmit(one, 435e6).gain_dbi(0, 0)) for one in (YAGI, true))
    costs = result.as_built.costs
    at = costs.frequency_hz.index(costs.design_frequency_hz)
    assert costs.designed["gain_dbi"][at] == pytest.approx(designed, abs=0.01)
    assert costs.built["gain_dbi"][at].value == pytest.approx(built, abs=0.07)
    assert costs.repairs[0].tag == 3
    assert costs.repairs[0].gains["gain_dbi"].value == pytest.approx(designed - built, abs=0.07)


def test_a_saved_result_is_whole_and_exports_the_deck_as_built(result, tmp_path):
    reopened = invscat.load(invscat.save(result, tmp_path / "result", report=False))
    assert json.dumps(reopened.to_dict()) == json.dumps(result.to_dict())
    assert (reopened.design, reopened.options.design) == (YAGI, result.options.design)
    invscat.export_nec(reopened, tmp_path / "built.nec")
    built = invscat.read_design(tmp_path / "built.nec")
    assert [element.name for element in built.elements] == ["1", "2", "3", "4"]
    assert built.elements[2].length / built.elements[3].length == pytest.approx(0.977 * 0.216 / 0.208, abs=0.003)


@pytest.mark.slow
def test_another_antenna_is_none_of_the_designs():
    data = invscat.simulate(
        forward.LinearArray(3, 0.45, 0.16, 1e-3),
        np.linspace(3.5e8, 6e8, 6)[:, None],
        np.arange(0.0, 360, 15),
        snr_db=30,
    )
    with np.errstate(all="ignore"):
        fits, _ = weigh_designs(problem_of([data], Options(design=DECK, up="z")))
    assert not fits or fits[0].model.is_unmodelled


@pytest.mark.slow
def test_a_production_line_exits_with_its_worst_status(tmp_path):
    (tmp_path / "line/sn-102").mkdir(parents=True)
    shutil.copy(DATASETS / "units/sn-102.csv", tmp_path / "line/sn-102/turn.csv")
    for path in (DATASETS / "units/sn-101.csv", DATASETS / "units/sn-103.csv", DECK):
        shutil.copy(path, tmp_path / "line")
    flags = ["--good", tmp_path / "line/sn-101.csv", "--design", DECK, "--tolerance", "1.5%", "--out", tmp_path / "out"]
    outcome = CliRunner().invoke(app, list(map(str, ["batch", tmp_path / "line", "--workers", 1, *flags])))
    table = pd.read_csv(tmp_path / "out/table.csv").fillna(0)
    assert table[["target", "status", "changed"]].to_numpy().tolist() == [
        ["sn-102", "fail", 3],
        ["sn-103.csv", "pass", 0],
    ]
    assert outcome.exit_code == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": "1%"}, "give its deck"),
        ({"design": DECK, "tolerance": 3}, "such as 1% or 0.01"),
        ({"design": DECK, "up": "north"}, "the axis that is up"),
        ({"design": DECK, "load": "series"}, "closes its ports"),
        ({"design": DATASETS / "units"}, "holds no design"),
        ({"design": 3}, "not int"),
        ({"design": replace(YAGI, elements=[one.moved(scale=1000) for one in YAGI.elements])}, "Check its units"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(invscat.InputError, match=message):
        invscat.characterize(invscat.read(DATASETS / "units/sn-101.csv"), **options)


@pytest.mark.parametrize(("tags", "named"), [((0, 1, 2), [0, 1, 2]), ((7, 0, 3), [7, 0, 3]), ((0, 0, 0), [1, 2, 3])])
def test_a_wire_without_a_tag_never_takes_anothers(tmp_path, tags, named):
    wires = "".join(f"GW {tag} 11 0 {0.2 * n} -0.24 0 {0.2 * n} 0.24 0.001\n" for n, tag in enumerate(tags))
    (deck := tmp_path / "deck.nec").write_text(f"CE\n{wires}GE 0\nEX 0 0 6 0 1 0\nFR 0 1 0 0 300 0\nEN\n")
    assert tags_of(invscat.read_design(deck).elements) == named
