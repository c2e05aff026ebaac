from dataclasses import replace

import numpy as np
import pytest

from invscat import characterization as pipeline
from invscat import run_study
from invscat.estimate.result import Answer, Count
from invscat.model.model import Model
from invscat.parts.fault import Fault
from invscat.study import statistics
from invscat.study.case import Case
from invscat.study.recovery import _named_elements, summarise


def statistic(result, quantity, name):
    return result.table[(result.table.quantity == quantity) & (result.table.statistic == name)]


def test_errors_follow_the_bound_down_with_the_noise(serial_recovery):
    noisy, clean = statistic(serial_recovery, "spacing_m", "bound").value
    assert noisy / clean == pytest.approx(10, rel=0.1)
    assert statistic(serial_recovery, "spacing_m", "rmse_over_bound").value.between(0.2, 3).all()
    assert list(statistic(serial_recovery, "count", "right").value) == [1, 1]
    assert serial_recovery.tables["trials"].query("quantity == 'spacing_m'").value.nunique() == 6


def test_the_page_plots_the_count_and_each_quantitys_errors_and_coverage(serial_recovery):
    table = serial_recovery.table.query("quantity in ('count', 'spacing_m')")
    assert replace(serial_recovery, tables={"table": table}).to_html().count("<figure>") == 3


def test_statistics_of_known_trials():
    def trial(number, count, spacing):
        given = {"value": spacing, "low": spacing and spacing - 1.5, "high": spacing and spacing + 1.5}
        return [
            {"trial": number, "quantity": "count", "truth": 4, "value": count, "probability": 0.8},
            {"trial": number, "quantity": "spacing_m", "truth": 10.0, **given},
        ]

    rows = trial(1, 4, 11.0) + trial(2, 4, 9.0) + trial(3, 2, 15.0) + trial(4, None, None)
    found = {(row["quantity"], row["statistic"]): row["value"] for row in summarise(rows, {"spacing_m": 2.0})}
    of_spacing = {"determined": 0.75, "bias": 5 / 3, "rmse": 3, "rmse_if_count_right": 1, "coverage": 2 / 3}
    expected = {
        ("spacing_m", name): value for name, value in (of_spacing | {"bound": 2, "rmse_over_bound": 1.5}).items()
    }
    expected |= {("count", "right"): 0.5, ("count", "determined"): 0.75, ("count", "claimed"): 0.8}
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    ("measure", "draw", "truth"),
    [
        (statistics.share, lambda random: random.random(30) < 0.9, 0.9),
        (statistics.mean, lambda random: random.normal(2, 1, 10), 2),
        (statistics.root_mean_square, lambda random: random.normal(0, 3, 20), 3),
        (statistics.root_mean_square, lambda random: random.laplace(0, 1, 100), np.sqrt(2)),
    ],
)
def test_sampling_intervals_hold_the_truth_95_times_in_100(measure, draw, truth):
    random = np.random.default_rng(0)
    found = [measure(draw(random)) for _ in range(400)]
    assert 0.91 < np.mean([one["low"] <= truth <= one["high"] for one in found]) < 0.99


def test_tolerances_scatter_the_wires_and_move_the_truth_with_them():
    tolerances = {"position_tolerance_m": 0.01, "length_tolerance_m": 0.002, "load_tolerance": 0.1}
    case = Case("linear", {"count": 300, "load": "series(R=50,C=1e-12)", **tolerances}, {})
    array = case.built(np.random.default_rng(1))
    shifts = [wire.y for wire in array.wires] - case.design[0].positions
    lengths = [wire.half_length for wire in array.wires]
    loads = np.log([wire.load(1e9) / case.design[0].load(1e9) for wire in array.wires])
    assert [np.std(shifts), np.std(lengths), np.std(loads)] == pytest.approx(list(tolerances.values()), rel=0.15)
    assert np.abs(loads.imag).max() < 1e-12
    pair = case.varied({"count": 2}).built(np.random.default_rng(1))
    assert case.truth(pair)["spacing_m"] == pytest.approx(pair.wires[1].y - pair.wires[0].y)


def test_a_fit_that_crashes_is_counted_and_reported(small_recovery, monkeypatch):
    monkeypatch.setattr(pipeline, "run", lambda *_: 1 / 0)
    result = run_study(small_recovery, workers=1)
    assert list(statistic(result, "count", "right").value) == [0, 0]
    assert "6 fits failed" in result.notes[0]
    assert "ZeroDivisionError" in str(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("array", "measurement", "fit", "name"),
    [
        (
            {"geometry": "planar", "rows": 2, "columns": 3},
            {"theta_deg": "-60:60:41"},
            {"priors": {"rows": 2, "columns": 3}},
            "spacing_x_m",
        ),
        (
            {"geometry": "ring", "count": 24, "radius_m": 0.06},
            {"incidence_deg": "-120:120:61"},
            {"priors": {"permittivity": 2.56}},
            "cover_thickness_m",
        ),
    ],
)
def test_other_geometries_are_recovered_near_their_bounds(array, measurement, fit, name, only):
    if array["geometry"] == "planar":
        fit = fit | {"parts": only("end_to_end")}
    study = {"kind": "recovery", "array": array, "measurement": measurement | {"snr_db": 25}, "fit": fit}
    result = run_study(study | {"recovery": {"trials": 2}}, workers=1)
    assert statistic(result, "count", "right").value.item() == 1
    assert 0.05 < statistic(result, name, "rmse_over_bound").value.item() < 4


@pytest.mark.slow
def test_a_stated_part_is_recovered_with_the_array(small_recovery, only):
    fit = small_recovery["fit"] | {"parts": only() | {"ground": True}}
    changes = {"scene": {"ground": True}, "fit": fit, "grid": {"snr_db": [30]}, "recovery": {"trials": 2}}
    depth = run_study(small_recovery | changes, workers=1).tables["trials"].query("quantity == 'ground_distance_m'")
    assert list(depth.value) == pytest.approx(list(depth.truth), rel=0.03)
    assert list(depth.truth) == pytest.approx([0.15 * np.sqrt(0.3 * 4)] * 2)


@pytest.mark.slow
def test_a_fault_is_named_and_a_sound_row_is_not_accused(small_recovery, only):
    fit = small_recovery["fit"] | {"parts": only("fault")}
    changes = {"array": {"count": 4}, "scene": {"faulty": 2, "fault_reactance_ohm": 80}, "fit": fit}
    changes |= {"grid": {"fault": [False, True], "snr_db": [30]}, "recovery": {"trials": 2}}
    result = run_study(small_recovery | changes, workers=1)
    assert statistic(result, "faulty", "right")[["fault", "value"]].values.tolist() == [[True, 1]]
    assert list(statistic(result, "wrongly_faulty", "right").value) == [1, 1]
    assert "Every fault named, %" in str(result).split("\n\n")[1]


def test_the_wrong_element_is_a_miss_and_a_false_alarm():
    case, model = Case("linear", {"count": 5, "faulty": [2, 4]}, {}), Model((Fault(1, "open", ((3, "open"),)),))
    for count, expected in ((5, [1, 1]), (6, [0, 2])):
        result = Answer("array", Count(count, 1.0), {}, faulty=(2, 3))
        assert [row["value"] for row in _named_elements(case, model, result)] == expected
