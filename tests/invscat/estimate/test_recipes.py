import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from forward import LinearArray, sledge
from forward.constants import SPEED_OF_LIGHT
from forward.element import resonance
from forward.scattering import backscatter, bistatic
from forward.transients import Step, transient
from invscat.errors import InputError
from invscat.estimate.recipes import apply_recipes, read_echo_train, read_pattern, read_resonance, read_sweep
from invscat.io import read
from invscat.measurement import Measurement

DATA = Path(__file__).parents[2] / "data" / "recipes"
TRUTH = json.loads((DATA / "truth.json").read_text())
MODEL = sledge.model_array()
BAND = sledge.frequency_at(MODEL, np.linspace(0.4, 4.4, 401))


def case(name):
    return read(DATA / f"{name}.csv")


def answers(measurements, quantity):
    return [recipe.estimate for recipe in apply_recipes(measurements) if recipe.quantity == quantity]


def holds(estimate, truth):
    return estimate.value is not None and estimate.low <= truth <= estimate.high


def grid(field, **axes):
    columns = {name: np.broadcast_to(axis, field.shape).ravel() for name, axis in axes.items()}
    return Measurement(field.ravel(), **columns)


@pytest.mark.parametrize(
    "name", ["complex-01", "amplitude-03", "two_view-03", "polarization-01", "transient-04", "pattern-01"]
)
def test_nec2c_arrays_are_read_right(name):
    for quantity, truth in TRUTH[name].items():
        estimates = answers([case(name)], quantity)
        assert estimates
        for estimate in estimates:
            assert holds(estimate, truth)
            assert estimate.high - estimate.low < 0.025 * truth


@pytest.mark.parametrize("name", ["gap-03", "none-04"])
def test_what_is_not_a_full_row_is_not_counted(name):
    (count,) = answers([case(name)], "count")
    assert count.value is None
    assert "minima" in count.reason


def test_the_marks_show_sledges_count():
    reading = read_sweep(case("complex-01"))
    first, second = reading.lobes_hz
    assert second - first == pytest.approx(reading.lobe_period_hz.value)
    assert sum(first < minimum < second for minimum in reading.minima_hz) + 1 == 15


def test_the_pattern_marks_are_where_eq_33b_puts_the_lobes():
    pattern = case("pattern-01")
    first_order = np.degrees(np.arcsin(SPEED_OF_LIGHT / pattern.axis[0] / 2 / TRUTH["pattern-01"]["spacing_m"]))
    assert read_pattern(pattern).lobes_deg == pytest.approx([-first_order, 0, first_order], abs=0.2)


def test_a_pattern_needs_no_known_zero():
    pattern = case("pattern-01")
    turned = replace(pattern, incidence_deg=None, azimuth_deg=pattern.incidence_deg + 131.3)
    reading = read_pattern(turned.select(slice(30, None)))
    assert reading.count.value == 11
    assert holds(reading.spacing_m, TRUTH["pattern-01"]["spacing_m"])
    assert "normal" in read_pattern(turned.select(slice(170, None))).count.reason


def test_offset_sign_and_start_do_not_change_an_echo_train():
    echo = case("transient-04")
    reading = read_echo_train(replace(echo, values=3 - echo.values, time_s=echo.time_s + 1e-6))
    assert reading.count.value == 10
    assert np.array(reading.echoes_s) - 1e-6 == pytest.approx(read_echo_train(echo).echoes_s, abs=1e-12)


def test_echo_marks_are_the_eight_peaks_that_sledge_counts():
    transit = MODEL.half_length / SPEED_OF_LIGHT
    time = np.linspace(-30, 50, 1000) * transit
    field = -transient(sledge.model_array(240), time, -60, waveform=Step(1.5 * transit))
    reading = read_echo_train(Measurement(field, time_s=time, incidence_deg=-60))
    assert reading.delay_s.value / transit == pytest.approx(3.46, abs=0.02)
    is_peak = (field > np.roll(field, 1)) & (field > np.roll(field, -1)) & (field > field.max() / 2)
    assert reading.echoes_s == pytest.approx(time[is_peak], abs=0.3 * transit)


def test_a_record_that_ends_inside_the_train_is_declined():
    echo = case("transient-04")
    assert "record" in read_echo_train(echo.select(echo.time_s < 20e-9)).count.reason


def test_an_unknown_angle_gives_only_the_projected_spacing():
    sweep = case("complex-01")
    blind = [replace(sweep, incidence_deg=None)]
    assert not answers(blind, "spacing_m")
    projected = TRUTH["complex-01"]["spacing_m"] * np.sin(np.radians(sweep.incidence_deg[0]))
    assert holds(answers(blind, "projected_spacing_m")[0], projected)


def test_a_bistatic_sweep_and_a_long_row():
    array = replace(MODEL, count=48)
    band = np.linspace(BAND[0], BAND[-1], 1601)
    sweep = grid(bistatic(array, band, 70, 30), frequency_hz=band, incidence_deg=50, bistatic_deg=40)
    assert answers([sweep], "count")[0].value == 48
    assert holds(answers([sweep], "spacing_m")[0], array.spacing)


@pytest.mark.parametrize(("angles", "branch"), [((-40, 35), "opposite"), ((35, 65), "same"), ((320, 50), "opposite")])
def test_two_views_give_the_spacing_and_the_orientation_on_one_branch(angles, branch):
    views = [grid(backscatter(MODEL, BAND, a), frequency_hz=BAND, azimuth_deg=a + 100) for a in angles]
    found = {r.quantity: r.estimate for r in apply_recipes(views) if branch in r.name or r.name.endswith("36)")}
    assert holds(found["spacing_m"], MODEL.spacing)
    assert holds(found["orientation_deg"], 100)


@pytest.mark.slow
def test_random_rows_are_often_counted_and_seldom_miscounted():
    rng = np.random.default_rng(5)
    counts, intervals = [], []
    for _ in range(60):
        array = LinearArray(int(rng.integers(3, 17)), rng.uniform(0.25, 0.55), 0.15, 3e-4, rng.uniform(20, 600))
        incidence = rng.uniform(35, 70)
        field = backscatter(array, BAND, incidence)
        noise = np.sqrt(np.mean(np.abs(field) ** 2) / 2) * 10 ** (-rng.uniform(18, 40) / 20)
        sweep = grid(field + noise * rng.normal(size=(401, 2)) @ [1, 1j], frequency_hz=BAND, incidence_deg=incidence)
        count, _, spacing = (recipe.estimate for recipe in apply_recipes([sweep]))
        if count.value is not None:
            counts.append(count.value == array.count)
            intervals.append(holds(spacing, array.spacing))
    assert len(counts) >= 45
    assert counts.count(False) <= 1
    assert np.mean(intervals) >= 0.9


def test_noise_and_a_plate_give_no_answers():
    rng = np.random.default_rng(2)
    angles = np.linspace(-80, 80, 321)
    data = [grid(np.abs(np.sinc(9 * np.sin(np.radians(angles)))), frequency_hz=5e9, incidence_deg=angles)]
    for _ in range(10):
        data.append(grid(rng.normal(size=(401, 2)) @ [1, 1j], frequency_hz=BAND, incidence_deg=40))
        data.append(grid(rng.normal(size=401), time_s=np.arange(401) * 1e-10, incidence_deg=40))
    estimates = [recipe.estimate for measurement in data for recipe in apply_recipes([measurement])]
    assert len(estimates) == 52
    assert all(estimate.value is None and estimate.reason for estimate in estimates)


def test_broadside_is_declined_even_if_the_sweep_has_minima():
    assert "broadside" in answers([replace(case("complex-01"), incidence_deg=0)], "count")[0].reason


def reflected(array, angles=(0, -40)):
    angle = np.array(angles)[:, None]
    return grid(bistatic(array, BAND, angle, -angle), frequency_hz=BAND, incidence_deg=0, bistatic_deg=2 * angle)


def test_the_resonance_test_picks_the_wires_peak_on_sledges_array():
    array = sledge.model_array("reactive")
    reading = read_resonance(reflected(array))
    assert reading.peaks_hz == pytest.approx(sledge.frequency_at(array, [1.57, 3.6]), rel=0.04)
    assert holds(reading.resonance_hz, resonance(array.wires[0]))
    assert answers([reflected(array)], "resonance_hz") == [reading.resonance_hz]


def test_the_resonance_test_declines_where_sledges_rule_picks_the_loads_peak():
    reading = read_resonance(reflected(replace(sledge.model_array("reactive"), spacing=0.39)))
    assert reading.steadiest_hz == reading.peaks_hz[1]
    assert reading.resonance_hz.value is None
    assert "reflected direction" in read_resonance(reflected(MODEL, [0, 5])).resonance_hz.reason


@pytest.mark.filterwarnings("error")
def test_any_valid_measurements_give_ordered_intervals_or_reasons():
    rng = np.random.default_rng(3)

    def column(size, scale):
        ramp = np.linspace(0, 1, size)
        return scale * [0 * ramp, 1 + 0 * ramp, ramp, rng.random(size), rng.integers(0, 3, size) / 2][rng.integers(5)]

    def measurement():
        size = int(rng.choice([1, 2, 5, 16, 17, 60, 300]))
        axis = str(rng.choice(["frequency_hz", "time_s"]))
        values = np.abs(np.sin(column(size, rng.uniform(1, 60)))) * 10.0 ** rng.integers(-12, 9)
        optional = [str(rng.choice(["incidence_deg", "azimuth_deg"])), "bistatic_deg", "polarization_deg"]
        angles = {name: column(size, rng.choice([90, 180, -360])) for name in optional if rng.random() < 0.6}
        phase = 1j if axis == "frequency_hz" and rng.random() < 0.5 else 1
        return Measurement(values * phase, **{axis: column(size, 1e9 if axis == "frequency_hz" else 1e-8)}, **angles)

    recipes = [recipe for _ in range(400) for recipe in apply_recipes([measurement() for _ in range(rng.integers(4))])]
    assert len(recipes) > 400
    for estimate in (recipe.estimate for recipe in recipes):
        assert estimate.reason if estimate.value is None else -np.inf < estimate.low <= estimate.value <= estimate.high


@pytest.mark.parametrize(
    ("recipe", "name", "message"),
    [
        (read_sweep, "two_view-03", "Measurement.split"),
        (read_sweep, "transient-04", "read_echo_train"),
        (read_echo_train, "complex-01", "read_sweep"),
        (read_pattern, "complex-01", "frequency_hz varies"),
    ],
)
def test_the_wrong_kind_of_data_is_an_error(recipe, name, message):
    with pytest.raises(InputError, match=message):
        recipe(case(name))


def test_slow_libraries_are_not_imported():
    code = "import sys, invscat.estimate.recipes; print({'scipy.signal', 'scipy.stats'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
