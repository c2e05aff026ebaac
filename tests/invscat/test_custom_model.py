"""A user's own model, from the fit to a reopened report. The row's sweep was simulated with nec2c."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import invscat
from forward import LinearArray, backscatter
from forward.constants import SPEED_OF_LIGHT
from invscat import CustomModel
from invscat.cli import app
from invscat.simulation import add_noise

SWEEP = invscat.read(Path(invscat.__file__).parent / "examples" / "demo-sweep.csv").select(np.s_[::8])
PITCH, HALF_LENGTH = 0.3, 0.15
PRIORS = {"pitch_m": (0.28, 0.33), "arm_m": (0.13, 0.18), "ohms": 72}
ODD_NAME = "<script>x</script> {0} {{ 7*7 }} $\\nosuch{$"
# These keep the search among the built-in models short.
KNOWN = {"count": 8, "load": "resistive", "priors": {"spacing_m": (0.25, 0.35)}}


def row(samples, pitch_m, arm_m, ohms, count=8):
    return backscatter(LinearArray(count, pitch_m, arm_m, 3e-4, ohms), samples.frequency_hz, samples.incidence_deg)


def model_of(function=row, priors=PRIORS, **settings):
    return CustomModel(function, priors, **{"name": ODD_NAME, "trials": 24, **settings})


@pytest.fixture(scope="module")
def sampled():
    return invscat.characterize(SWEEP, model=model_of(count=8, slow=True), effective_samples=50, **KNOWN)


@pytest.fixture(scope="module")
def unphased():
    return invscat.characterize(replace(SWEEP, values=abs(SWEEP.values)), model=model_of(), quick=True, **KNOWN)


@pytest.mark.parametrize(("name", "verdict", "count"), [("sampled", "array", 8), ("unphased", "custom", None)])
def test_the_right_model_wins_and_its_intervals_hold_the_truth(name, verdict, count, request):
    result = request.getfixturevalue(name)
    assert (result.verdict, result.count.value) == (verdict, count)
    assert result.scene["custom"].probability > 0.9
    assert result.pitch_m.low < PITCH < result.pitch_m.high < result.pitch_m.low + 0.01 * PITCH
    assert result.arm_m.low < HALF_LENGTH < result.arm_m.high < result.arm_m.low + 0.05 * HALF_LENGTH
    assert [warning for warning in result.warnings if "linearised" not in warning] == []
    assert result.to_dict()["pitch_m"] == result.to_dict()["scene"]["custom"]["estimates"]["pitch_m"]


@pytest.mark.slow
def test_a_wrong_model_loses_to_the_built_in_ones():
    model = model_of(lambda samples, **values: row(samples, count=6, **values), count=6)
    result = invscat.characterize(SWEEP, model=model, quick=True, **KNOWN)
    assert (result.count.value, result.elements) == (8, "wire")
    assert result.scene["custom"].probability < 0.001
    assert "pitch_m" not in result.estimates
    assert "< 0.1 % against the built-in ones. If it is right: pitch" in " ".join(str(result).split())


def pair(samples, apart_m):
    """Two point scatterers, one behind the other."""
    return np.cos(2 * np.pi * samples.frequency_hz / SPEED_OF_LIGHT * apart_m)


def fit_of_a_pair(model, **settings):
    blank = invscat.Measurement(np.ones(48, complex), np.linspace(1e9, 3e9, 48), incidence_deg=30)
    values = add_noise(pair(blank, 0.2) + 0j, 25, np.random.default_rng(0))
    plain = dict.fromkeys(("ground", "reflector", "mast", "distance", "scatter", "strays", "end_to_end"), False)
    data = replace(blank, values=values)
    return invscat.characterize(data, model=model, count=2, load="short", parts=plain, **settings)


@pytest.mark.slow
def test_a_slow_model_is_sampled_in_few_calls_to_the_same_posterior():
    calls, priors = [], {"apart_m": (0.15, 0.25)}
    exact = fit_of_a_pair(model_of(pair, priors)).apart_m
    model = model_of(lambda samples, **values: calls.append(values) or pair(samples, **values), priors, slow=True)
    result = fit_of_a_pair(model)
    assert len(calls) < 250 < result.chains[0].log_posterior.size
    assert exact.low < 0.2 < exact.high
    ends = (result.apart_m.low, result.apart_m.high)
    assert ends == pytest.approx((exact.low, exact.high), abs=0.15 * (exact.high - exact.low))


@pytest.mark.slow
def test_a_prior_that_leaves_out_the_truth_is_named():
    result = fit_of_a_pair(model_of(pair, {"apart_m": (0.15, 0.1998)}), quick=True)
    assert any("press apart_m against the edge" in warning for warning in result.warnings)


def test_the_name_stays_text_in_the_summary_and_the_report(unphased, tmp_path):
    result = invscat.load(invscat.save(unphased, tmp_path))
    assert (result.to_dict(), str(result)) == (unphased.to_dict(), str(unphased))
    assert str(result).startswith("Your model explains the echo. Probability")
    assert f'Your model "{ODD_NAME}"' in " ".join(str(result).split())
    for page in ((tmp_path / "report.html").read_text(encoding="utf-8"), result._repr_html_()):
        assert "&lt;script&gt;x&lt;/script&gt; {0} {{ 7*7 }}" in page
        assert "<script>x" not in page


@pytest.mark.slow
def test_only_the_name_is_saved_so_extending_needs_the_model_again(sampled, tmp_path):
    reopened = invscat.load(invscat.save(sampled, tmp_path, report=False))
    assert json.loads((tmp_path / "result.json").read_text())["options"]["model"] == reopened.options.model == ODD_NAME
    with pytest.raises(invscat.InputError, match="pass the model again"):
        invscat.extend(reopened)
    with pytest.raises(invscat.InputError, match="pass the model again"):
        CliRunner().invoke(app, ["characterize", str(tmp_path), "--resume"], catch_exceptions=False)
    before = sampled.chains[0].state
    after = invscat.extend(reopened, int(1.1 * sampled.effective_samples), model=sampled.options.model).chains[0].state
    assert after.shape[1] > before.shape[1]
    np.testing.assert_array_equal(after[:, : before.shape[1]], before)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda samples: 0, "unexpected keyword argument 'pitch_m'"),
        (lambda samples, **values: 1 / 0, "failed at .*pitch_m.*ZeroDivisionError"),
        (lambda samples, **values: np.ones(3), r"shape \(3,\) for 51 samples"),
        (lambda samples, **values: None, "returned None"),
        (lambda samples, **values: samples.frequency_hz * np.nan, "NaN or infinity"),
    ],
)
def test_a_failing_function_is_named_with_the_cause(function, cause):
    with pytest.raises(invscat.InputError, match=f"'mine' .*{cause}"):
        invscat.characterize(SWEEP, model=model_of(function, name="mine"))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"function": "row"}, "takes a function"),
        ({"priors": {"gain": (1, 2)}}, "'gain' is taken"),
        ({"priors": {"a b": (1, 2)}}, "not a Python name"),
        ({"priors": {"pitch_m": (2, 1)}}, "low below high"),
        ({"count": 0}, "count must be a whole number"),
        ({"trials": 2.5}, "trials must be a whole number"),
        ({"precision": 0}, "precision must lie"),
    ],
)
def test_a_bad_definition_is_refused(settings, cause):
    with pytest.raises(invscat.InputError, match=cause):
        model_of(**settings)


@pytest.mark.parametrize("model", [row, "row"])
def test_a_bare_function_or_a_name_is_no_model(model):
    with pytest.raises(invscat.InputError, match=r"must be an invscat\.CustomModel"):
        invscat.characterize(SWEEP, model=model)
