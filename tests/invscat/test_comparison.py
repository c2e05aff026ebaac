"""`compare`, on echoes from the solver for parallel wires, which it does not use."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import forward
import invscat
from forward import OPEN, Wire, WireArray
from forward.constants import SPEED_OF_LIGHT
from invscat.cli import app
from invscat.estimate.comparison.reference import Reference, as_unit
from invscat.estimate.comparison.resampling import Resampler
from invscat.estimate.comparison.weighing import weigh_changes
from invscat.estimate.pipeline import problem_of
from invscat.inference.fit import aligned, coarse_fit
from invscat.model.model import Model
from invscat.model.moves import Candidate
from invscat.parts.gain import FLAT, SLOPING
from invscat.parts.lattice import Lattice
from invscat.parts.load import LumpedLoad
from invscat.parts.mount import Mount
from invscat.parts.point import PointElement
from invscat.parts.view import View
from invscat.parts.wire import DipoleElement
from invscat.report.comparison import worded
from invscat.search.options import Options
from invscat.simulation import add_noise

H, SPACING = 0.05, 0.11
SWEEP = np.linspace(0.8, 2.8, 64) * SPEED_OF_LIGHT / (2 * np.pi * H)
START = {"half_length_m": H, "radius_m": 1e-4, "spacing_m": SPACING, "resistance_ohm": 50.0}
ROW = Model().with_(DipoleElement(), LumpedLoad("resistive"), Lattice((4,)), View(), Mount(), FLAT)


def unit(seed=0, scatter=0.01):
    errors = scatter * np.random.default_rng(seed).normal(size=(4, 2))
    return [Wire(H * (1 + size), 1e-4, 50, y=SPACING * (n - 1.5 + shift)) for n, (size, shift) in enumerate(errors)]


def altered(wires, number, **change):
    return [replace(wire, **change) if n == number else wire for n, wire in enumerate(wires, 1)]


def measured(wires, seed, frequency=SWEEP, phase=True, stray=0.0, snr_db=30):
    """Each run has a gain, a slope and a range of its own."""
    random, across = np.random.default_rng(seed), np.linspace(-1, 1, len(frequency))
    echo = forward.backscatter(WireArray(wires), frequency, 40) + stray
    echo = echo * np.exp(random.normal(size=2) @ [1, 3j] + across * (random.normal(size=2) @ [0.04, 0.04j]))
    echo = echo * np.exp(-4j * np.pi * frequency * random.uniform(0.5, 1.5) / SPEED_OF_LIGHT)
    values = add_noise(echo, snr_db, random)
    return invscat.Measurement(values if phase else np.abs(values), frequency_hz=frequency, incidence_deg=40)


def reference_of(good, model):
    problem = problem_of([good], Options())
    return Reference.of(as_unit(coarse_fit(problem, aligned(problem, Candidate(model, START)))), model.label)


@pytest.fixture(scope="module")
def reference():
    """Fitted as a perfect row, so that the good unit's scatter has to cancel."""
    return reference_of(measured(unit(), 0), ROW)


def against(reference, wires, **how):
    with np.errstate(all="ignore"):
        return worded(weigh_changes(reference, [measured(wires, 1, **how)]))


@pytest.mark.slow
def test_drift_on_another_grid_is_no_change(reference):
    reference = replace(reference, options=Options(tolerance="2%"))
    found = against(reference, unit(), frequency=np.linspace(1.1 * SWEEP[0], 1.1 * SWEEP[-1], 90))
    assert (found.verdict, found.changed) == ("unchanged", ())
    assert found.scatter_probability < 0.5
    assert any("were left out" in warning for warning in found.warnings)


@pytest.mark.slow
def test_another_sound_unit_is_no_change(reference):
    found = against(reference, unit(seed=5))
    assert found.probabilities["unchanged"] > 0.8
    assert found.scatter_probability > 0.8


@pytest.mark.slow
def test_two_changes_are_both_named(reference):
    found = against(reference, altered(altered(unit(), 1, load=0), 3, load=OPEN))
    assert (found.verdict, found.changed) == ("changed", (1, 3))
    assert str(found).startswith("Element 1 is shorted and element 3 is open.")
    assert sum(found.probabilities.values()) == pytest.approx(1)


@pytest.mark.slow
def test_magnitudes_show_a_detuned_element_as_surely_as_the_layout_is_known(reference):
    found = against(replace(reference, probability=0.7), altered(unit(), 2, half_length=1.09 * H), phase=False)
    assert (found.verdict, found.changed) == ("undecided", (2,))
    assert 0.6 < found.elements[1].states["detuned"] <= 0.7


@pytest.mark.slow
def test_a_stray_echo_at_an_elements_range_is_not_blamed_on_it(reference):
    stray = 0.03 * np.exp(4j * np.pi * SWEEP / SPEED_OF_LIGHT * 0.5 * SPACING * np.sin(np.radians(40)))
    found = against(reference, unit(), stray=stray)
    assert (found.verdict, found.changed, next(iter(found.other_causes))) == ("other", (), "stray")


@pytest.mark.slow
def test_an_empty_chamber_is_not_an_unchanged_unit(reference):
    noise = np.random.default_rng(3).normal(size=(len(SWEEP), 2)) @ [1, 1j]
    found = weigh_changes(reference, [invscat.Measurement(noise, frequency_hz=SWEEP, incidence_deg=40)])
    assert (found.verdict, found.other_causes) == ("other", {"no_echo": 1.0})


@pytest.mark.slow
def test_a_calibrated_echo_that_is_20_db_down_does_not_pass():
    good, suspect = (invscat.simulate(WireArray(unit()), SWEEP, 40, snr_db=30, seed=seed) for seed in (0, 1))
    reference = reference_of(replace(good, calibrated=True), ROW)
    found = weigh_changes(reference, [replace(suspect, values=suspect.values / 10, calibrated=True)])
    assert (found.verdict, found.status, found.changed) == ("other", "fail", ())
    assert found.other_causes["level"] > 0.9
    assert found.as_built.shared["level_db"].value == pytest.approx(-20, abs=0.5)


@pytest.mark.slow
def test_a_noisy_sweep_is_undecided_and_names_the_views_to_add(reference):
    found = against(reference, unit(), snr_db=12)
    assert (found.verdict, found.status, found.changed) == ("undecided", "undecided", ())
    assert found.as_built.views_to_add_deg
    assert "add sweeps at" in str(found)


@pytest.mark.slow
def test_elements_of_unknown_shape_are_compared_too():
    def echo(strengths, seed):
        phases = np.outer(4 * np.pi * SWEEP / SPEED_OF_LIGHT * SPACING * np.sin(np.radians(40)), np.arange(4) - 1.5)
        values = np.exp(1j * phases) @ strengths * (1 + 0.3j * np.linspace(-1, 1, len(SWEEP)))
        return invscat.Measurement(add_noise(values, 30, np.random.default_rng(seed)), SWEEP, incidence_deg=40)

    good = reference_of(echo([1, 1, 1, 1], 0), Model().with_(PointElement(), Lattice((4,)), View(), Mount(), SLOPING))
    found = weigh_changes(good, [echo([1, 0, 1, 1], 1)])
    assert found.changed == (2,)


def test_values_are_carried_across_a_turned_table_and_its_zero():
    def run(azimuths, points):
        frequency, azimuth = (grid.ravel() for grid in np.meshgrid(np.linspace(1e9, 2e9, points), azimuths))
        return invscat.Measurement(np.ones(azimuth.size), frequency_hz=frequency, azimuth_deg=azimuth)

    def wave(data, turn):
        return np.exp(1j * (data.frequency_hz / 1e8 + 12 * np.radians(data.azimuth_deg - turn)))

    good, suspect = run(np.arange(330, 391, 2), 21), run(np.arange(-20, 21, 4), 16)
    resampler = Resampler(good)
    assert resampler.covers(suspect).all()
    assert np.median(np.abs(resampler.carried(wave(good, 0), suspect, 3) - wave(suspect, 3))) < 0.03


def test_a_co_polar_run_matches_its_channel_of_a_fuller_one():
    sent = np.repeat([0.0, 90.0], len(SWEEP))
    full = invscat.Measurement(sent + 1j, np.tile(SWEEP, 2), polarization_deg=sent, receive_polarization_deg=90)
    plain = invscat.Measurement(SWEEP + 0j, SWEEP, polarization_deg=90)
    assert Resampler(full).covers(plain).all()
    assert Resampler(full).carried(full.values, plain) == pytest.approx(90 + 1j)


def test_the_commands_take_a_saved_result(only, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    good = invscat.characterize(measured(unit(scatter=0), 0), count=4, load=50, parts=only(), quick=True)
    invscat.save(good, "good", report=False)
    invscat.write(measured(unit(scatter=0)[:3], 2), "suspect.csv")
    found = json.loads(
        CliRunner()
        .invoke(app, ["compare", "good", "suspect.csv", "--json", "--out", "found"], catch_exceptions=False)
        .stdout
    )
    assert (found["verdict"], found["changed"]) == ("changed", [4])
    assert json.loads(Path("found/comparison.json").read_text()) == found
    assert "4,absent" in Path("found/elements.csv").read_text()
    page = Path("found/report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("Element 4 is missing", "<dd>suspect.csv</dd>", "good unit as a ghost"))
    assert found["elements"][3]["states"]["absent"] > 0.9
    CliRunner().invoke(app, ["export", "good", "--out", "deck.nec"], catch_exceptions=False)
    deck = Path("deck.nec").read_text()
    assert deck == invscat.export_nec(good)
    assert [float(card.split()[8]) for card in deck.splitlines() if card[:2] == "GW"] == pytest.approx([H] * 4, 0.02)
    with pytest.raises(invscat.InputError, match="--overwrite"):
        CliRunner().invoke(app, ["export", "good", "--out", "deck.nec"], catch_exceptions=False)


@pytest.mark.parametrize(
    ("suspect", "message"),
    [
        (invscat.Measurement(SWEEP + 0j, frequency_hz=SWEEP, incidence_deg=20), "incidence_deg 20; measure both"),
        (invscat.Measurement(SWEEP + 0j, frequency_hz=5 * SWEEP, incidence_deg=40), "same band"),
        (invscat.Measurement(SWEEP, time_s=SWEEP), "is a transient"),
        (3, "suspect must be a Measurement"),
    ],
)
def test_runs_that_cannot_be_compared_are_refused(suspect, message):
    with pytest.raises(invscat.InputError, match=message):
        invscat.compare(invscat.Measurement(SWEEP + 0j, frequency_hz=SWEEP, incidence_deg=40), suspect)
