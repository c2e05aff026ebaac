from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import forward
import invscat
from invscat.search.options import Options
from invscat.study import prior_draws

KNOWN = {"count": (3, 6), "load": "resistive", "priors": {"spacing_m": "0.25..0.35", "half_length_m": "0.14..0.16"}}
ARRAY = forward.LinearArray(4, 0.3, 0.15, 3e-4, 72)


def plan(limits, snr_db=15, fit=None, **running):
    study = {"kind": "plan", "measurement": {"snr_db": snr_db}, "plan": {"points": 24, "draws": 2, **limits}}
    return invscat.run_study(study | ({"fit": fit} if fit else {}), workers=1, **running)


@pytest.fixture(scope="module")
def doubtful(tmp_path_factory):
    """A saved result of a sweep that stops short of the first grating lobe."""
    sweep = invscat.simulate(ARRAY, np.linspace(3e8, 5e8, 24), 25, snr_db=8, seed=1)
    result = invscat.characterize(sweep, quick=True, **KNOWN)
    return invscat.save(result, tmp_path_factory.mktemp("plan") / "first", report=False)


def test_from_priors_the_oblique_view_beats_broadside_which_teaches_nothing():
    result = plan({"band_hz": [4e8, 9e8], "sweep_width_hz": 5e8, "angle_deg": [0, 60], "angles": 3}, fit=KNOWN)
    spacing = result.table.query("quantity == 'spacing_m'")
    assert list(spacing.incidence_deg) == [60, 30, 0]
    assert spacing.now.iloc[0] == pytest.approx(0.1 / np.sqrt(12), rel=0.07)
    assert spacing.value.iloc[0] < spacing.now.iloc[0] / 5
    assert spacing.value.iloc[-1] == pytest.approx(spacing.now.iloc[0])
    assert replace(result, tables={"table": result.table.query("quantity == 'count'")}).to_html().count("<figure>") == 1


def test_a_plan_from_priors_holds_the_parts_that_are_stated():
    limits = {"band_hz": [4e8, 9e8], "sweep_width_hz": 5e8, "angle_deg": [50, 50]}
    known = KNOWN | {"count": 3, "parts": {"ground": True}}
    draws = prior_draws.from_priors(Options("linear", **known), limits["band_hz"], 2, seed=0).draws
    assert len({draw.truth.start["ground_distance_m"] for draw in draws}) == 2
    spacing = plan(limits, fit=known).table.query("quantity == 'spacing_m'")
    assert spacing.value.item() < spacing.now.item() / 2


def test_from_a_saved_result_a_clean_sweep_at_another_angle_sharpens_the_spacing():
    saved = Path(__file__).parents[2] / "data" / "results" / "v1"
    limits = {"result": saved, "band_hz": [2e9, 6e9], "sweep_width_hz": 4e9, "angle_deg": [65, 65]}
    (spacing,) = plan(limits, snr_db=50).table.query("quantity == 'spacing_m'").itertuples()
    before = invscat.load(saved).spacing_m
    assert spacing.now == pytest.approx((before.high - before.low) / 3.92, rel=0.3)
    assert spacing.value < spacing.now


@pytest.mark.slow
def test_from_a_saved_result_the_advice_settles_the_count(doubtful, tmp_path):
    limits = {"band_hz": [1e8, 9e8], "sweep_width_hz": 3e8, "bands": 2, "angle_deg": [50, 50]}
    limits |= {"result": doubtful, "goal": "count"}
    best, worst = plan(limits, 12, out=tmp_path).table.query("quantity == 'count'").itertuples()
    assert best.now < 0.8 < best.value
    assert (best.low_hz, best.high_hz) == (6e8, 9e8)
    assert worst.value < best.value
    first = invscat.load(doubtful)
    second = invscat.simulate(ARRAY, np.linspace(best.low_hz, best.high_hz, 24), best.incidence_deg, snr_db=12)
    both = invscat.characterize([*first.measurements, second], quick=True, **KNOWN)
    assert both.count.value == 4
    assert both.count.probability > 0.9

    invscat.save(both, tmp_path / "second", report=False)
    with pytest.raises(invscat.InputError, match=r"plan\.result was"):
        plan(limits | {"result": tmp_path / "second"}, 12, out=tmp_path)


@pytest.mark.parametrize(
    ("limits", "fit", "message"),
    [
        ({}, None, "needs a saved result"),
        ({"band_hz": [9e8, 2e8]}, KNOWN, "lowest and the highest"),
        ({"sweep_width_hz": 1e9}, KNOWN, "within band_hz"),
        ({"goal": "spacing"}, KNOWN, "did you mean 'spacing_m'"),
        ({}, KNOWN | {"parts": {"fault": True}}, "for fault, plan from a saved result"),
        ({"result": "nowhere"}, None, "holds no saved result"),
        ({"result": "nowhere"}, KNOWN, r"remove \[fit\]"),
    ],
)
def test_a_plan_that_cannot_be_made_says_why(limits, fit, message):
    with pytest.raises(invscat.InputError, match=message):
        plan({"band_hz": [2e8, 9e8], "angle_deg": [10, 60]} | limits, fit=fit)


@pytest.mark.parametrize(("part", "parameter"), [("feed", "junction_ohm"), ("unequal", "gap_2")])
def test_a_plan_from_priors_takes_wiring_and_unequal_rows(part, parameter):
    limits = {"band_hz": [4e8, 9e8], "sweep_width_hz": 5e8, "angle_deg": [50, 50]}
    known = {"count": 3, "priors": KNOWN["priors"], "parts": {part: True}}
    draws = prior_draws.from_priors(Options("linear", **known), limits["band_hz"], 2, seed=0).draws
    assert len({draw.truth.start[parameter] for draw in draws}) == 2
    spacing = plan(limits, fit=known).table.query("quantity == 'spacing_m'")
    assert spacing.value.item() < spacing.now.item() / 2
