"""The planar fit, on echoes simulated by nec2c and by models other than the fitted ones."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import invscat
from forward.constants import SPEED_OF_LIGHT
from forward.planar import Dipole, PlanarArray
from invscat.cli import main
from invscat.simulation import add_noise

DATA = Path(__file__).parents[2] / "data/planar"
SIX_BY_SIX, FOUR_BY_TWO, CIRCLE = (DATA / f"{name}.csv" for name in ("coupled-0", "coupled-2", "other-7"))


def truth(path):
    line = path.read_text().splitlines()[0]
    return json.loads(line[line.index("{") :].replace("'", '"'))


def fit(data, **options):
    return invscat.characterize(data, geometry="planar", **{"quick": True, **options})


def assert_holds(estimate, value, width):
    assert estimate.low <= value <= estimate.high
    assert estimate.high - estimate.low < width * value


@pytest.mark.slow
def test_six_by_six_coupled_dipoles_from_the_command_line(monkeypatch, capsys):
    arguments = ["characterize", str(SIX_BY_SIX), "--geometry", "planar", "--quick", "--json"]
    monkeypatch.setattr("sys.argv", ["invscat", *arguments])
    with pytest.raises(SystemExit, match="0"):
        main()
    found = json.loads(capsys.readouterr().out)
    assert (found["verdict"], found["count"]["value"]) == ("array", 36)
    for side, spacing in (("columns", "spacing_x_m"), ("rows", "spacing_y_m")):
        assert found[side]["value"] == 6
        assert found[side]["probability"] > 0.9
        assert_holds(invscat.Estimate(**found[spacing]), truth(SIX_BY_SIX)[spacing], 0.02)


@pytest.mark.slow
def test_magnitudes_on_a_grid_of_directions_give_a_sampled_posterior():
    found = fit(invscat.read(FOUR_BY_TWO), quick=False, effective_samples=100, count=(2, 20))
    assert (found.rows.value, found.columns.value) == (4, 2)
    assert found.effective_samples >= 100
    for name in ("spacing_x_m", "spacing_y_m"):
        assert_holds(found.estimates[name], truth(FOUR_BY_TWO)[name], 0.06)
        assert np.median(found.samples[name]) == pytest.approx(truth(FOUR_BY_TWO)[name], rel=0.01)


def test_one_cut_says_nothing_of_the_other_axis():
    data = invscat.read(SIX_BY_SIX)
    found = fit(data.select(data.phi_deg == 90))
    assert found.rows.value == 6
    assert found.spacing_y_m.value == pytest.approx(truth(SIX_BY_SIX)["spacing_y_m"], rel=0.005)
    for unknown in (found.columns, found.spacing_x_m, found.count):
        assert unknown.value is None
        assert "φ = 0°" in unknown.reason


@pytest.mark.slow
def test_the_papers_sixty_by_sixty_array_at_20_db(only):
    array = PlanarArray(60, 60, 0.5, 0.5, Dipole(0.235, 1e-3), reflection=0.2)
    cut = {"theta_deg": np.linspace(-90, 90, 901), "phi_deg": 90}
    found = fit(invscat.simulate(array, SPEED_OF_LIGHT, **cut, snr_db=20, gain=0.1j), parts=only())
    assert found.rows.value == 60
    assert_holds(found.spacing_y_m, 0.5, 0.005)


@pytest.mark.slow
def test_a_bragg_lobe_in_the_dipoles_null_gives_only_the_width():
    array = PlanarArray(1, 60, 0.5, 0.5, Dipole(0.235, 1e-3), reflection=0.2)
    found = fit(invscat.simulate(array, SPEED_OF_LIGHT, theta_deg=np.linspace(-90, 90, 901), phi_deg=0, snr_db=25))
    assert (found.columns.value, found.spacing_x_m.value) == (None, None)
    assert "about 30 m" in found.columns.reason


@pytest.mark.slow
def test_without_a_bragg_lobe_a_dense_array_is_not_counted():
    array = PlanarArray(20, 1, 1.0, 0.25, Dipole(0.235, 1e-3), load=300)
    found = fit(invscat.simulate(array, SPEED_OF_LIGHT, theta_deg=np.arange(-50, 51), phi_deg=90, snr_db=20))
    assert (found.rows.value, found.spacing_y_m.value) == (None, None)
    assert "higher frequency" in found.rows.reason


@pytest.mark.parametrize("keep", [np.asarray, np.abs])
def test_noise_is_none(keep):
    noise = np.random.default_rng(3).standard_normal((322, 2)) @ np.array([1, 1j])
    found = fit(replace(invscat.read(SIX_BY_SIX), values=keep(noise)))
    assert (found.verdict, found.count.value, found.rows.value) == ("none", 0, None)


@pytest.mark.slow
def test_a_plate_is_no_array():
    theta = np.arange(-80.0, 81)
    echo = np.cos(np.radians(theta)) * np.sinc(9 * np.sin(np.radians(theta))) + 0j
    values = add_noise(echo, 25, np.random.default_rng(0))
    found = fit(invscat.Measurement(values, frequency_hz=SPEED_OF_LIGHT, theta_deg=theta, phi_deg=0))
    assert (found.verdict, found.columns.value) == ("unexplained", None)


@pytest.mark.slow
def test_a_circle_of_dipoles_is_no_grid():
    found = fit(invscat.read(CIRCLE), count=(1, 40), parts=dict.fromkeys(("mast", "reflector", "cable", "feed"), False))
    assert (found.verdict, found.rows.value, found.columns.value) == ("unexplained", None, None)


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({"theta_deg": None, "phi_deg": None, "incidence_deg": np.linspace(-80, 80, 322)}, {}, "theta_deg"),
        ({"bistatic_deg": 30}, {}, "monostatic"),
        ({}, {"count": 35, "priors": {"rows": 6}}, "rows × columns"),
    ],
)
def test_what_cannot_be_fitted_is_refused(change, options, cause):
    with pytest.raises(invscat.InputError, match=cause):
        fit(replace(invscat.read(SIX_BY_SIX), **change), **options)
