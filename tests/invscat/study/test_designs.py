"""Studies of a design, against least squares on echoes of the changed design itself."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import invscat
from invscat import InputError, run_study

PATH = Path(__file__).parents[3] / "datasets" / "designs" / "yagi.nec"
YAGI = invscat.read_design(PATH)
HZ, ANGLES = np.linspace(3.6e8, 5.2e8, 17), [0, 60, 150]
STUDY = {"array": {"design": YAGI}, "measurement": {"frequency_hz": HZ, "incidence_deg": ANGLES, "snr_db": 20}}


def echo(index=0, design=YAGI, **motion):
    elements = [one.moved(**motion) if place == index else one for place, one in enumerate(design.elements)]
    return invscat.simulate(replace(design, elements=elements), HZ, ANGLES).values


def in_noise_units(columns):
    """As real observations, with those of the gain and range last."""
    clean = echo()
    sigma = np.sqrt(np.mean(np.abs(clean) ** 2) / 2) / 10
    table = np.column_stack([*columns, clean, 1j * clean, 1j * clean * np.tile(HZ, 3) / 1e9]) / sigma
    return np.stack([table.real, table.imag], axis=1)


@pytest.mark.parametrize(
    ("change", "forth", "back"),
    [
        ({}, {"scale": 1.005}, {"scale": 0.995}),
        ({"shift_m": [0.002, 0.001, 0]}, {"shift": (0.001, 0.0005, 0)}, {"shift": (-0.001, -0.0005, 0)}),
    ],
)
def test_significance_is_the_residual_of_a_fit_of_the_sound_design(change, forth, back):
    result = run_study({"kind": "changes", **STUDY, "changes": {"elements": 3, **change}}, workers=1)
    table = in_noise_units([echo(2, **forth) - echo(2, **back)])

    def residual(rows):
        rows = rows.reshape(-1, 4)
        return np.sqrt(np.linalg.lstsq(rows[:, 1:], rows[:, 0])[1][0])

    each = [residual(rows) for rows in np.split(table, 3)]
    assert result.tables["views"].significance.tolist() == pytest.approx(each, rel=0.03)
    (row,) = result.table.itertuples()
    assert (row.element, row.incidence_deg) == ("3", ANGLES[np.argmax(each)])
    assert row.significance == pytest.approx(residual(table), rel=0.03)


@pytest.mark.slow
def test_tolerances_magnitudes_and_an_unknown_zero_each_hide_a_change():
    def significance(measurement=STUDY["measurement"], **change):
        study = {"kind": "changes", **STUDY, "measurement": measurement, "changes": change}
        return run_study(study, workers=1).table.significance.to_numpy()

    turned = {"frequency_hz": HZ, "azimuth_deg": ANGLES, "snr_db": 20}
    hidden = [significance(length_tolerance=0.005), significance(STUDY["measurement"] | {"amplitude_only": True})]
    assert (np.array([*hidden, significance(turned)]) > 0).all()
    assert (np.array([*hidden, significance(turned)]) < significance()).all()


def test_bounds_are_those_of_least_squares():
    slopes = [(echo(i, scale=1.002) - echo(i, scale=0.998)) / (0.004 * YAGI.elements[i].length) for i in range(4)]
    slopes += [(echo(i, shift=(1e-4, 0, 0)) - echo(i, shift=(-1e-4, 0, 0))) / 2e-4 for i in range(4)]
    rows = in_noise_units(slopes).reshape(-1, 11)
    covariance = np.linalg.inv(rows.T @ rows)
    result = run_study({"kind": "bounds", **STUDY}, workers=1)
    bounds = result.table.set_index("quantity").bound
    assert [bounds[f"length_m[{tag}]"] for tag in "1234"] == pytest.approx(np.sqrt(covariance.diagonal()[:4]), rel=0.03)
    boom = np.sqrt(covariance[7, 7] + covariance[4, 4] - 2 * covariance[4, 7])
    assert [bounds["position_m[4]"], 3 * bounds["spacing_m"]] == pytest.approx([boom, boom], rel=0.03)
    assert "Length (worst element)" in str(result)


@pytest.mark.slow
def test_a_goal_and_sobol_indices_take_a_design():
    sweep = {"frequency_hz": HZ, "incidence_deg": ANGLES}
    goal = {"kind": "goal", **STUDY, "measurement": sweep, "goal": {"quantity": "length_m[3]", "accuracy": "0.1%"}}
    (row,) = run_study(goal, workers=1).table.itertuples()
    assert row.met and row.bound == pytest.approx(0.001 * YAGI.elements[2].length, rel=0.012)
    sobol = {"samples": 8, "vary": {"load": "10..200"}}
    result = run_study({"kind": "sobol", **STUDY, "measurement": {"frequency_hz": 4.35e8}, "sobol": sobol}, workers=1)
    assert result.tables["outputs"].sd[0] > 0.1


def test_a_run_does_not_resume_with_an_edited_deck(tmp_path):
    (deck := tmp_path / "deck.nec").write_text(PATH.read_text() + "\n")
    study = {"kind": "changes", **STUDY, "array": {"design": deck, "ground": "none"}}
    assert "Element 4: how clearly" in run_study(study, out=tmp_path / "out", workers=1).to_html()
    deck.write_text(PATH.read_text().replace("r=2mm", "r=3mm"))
    with pytest.raises(InputError, match=r"other settings \(contents of"):
        run_study(study, out=tmp_path / "out", workers=1)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"changes": {"elements": [7]}}, "yagi.nec has no element 7"),
        ({"changes": {"length": 1}}, "such as 0.01 for 1 %"),
        ({"changes": {"shift_m": [1]}}, "three numbers"),
        ({"array": {}}, "needs a design"),
        ({"array": {"design": "nothing.nec"}}, "no design at nothing.nec; give its path relative"),
        ({"array": {"design": YAGI, "count": 3}}, "count is for geometry"),
        ({"measurement": {"snr_db": 20, "channels": "RX"}}, "is no channel"),
        ({"kind": "recovery"}, "its kinds are bounds, goal, changes and sobol"),
    ],
)
def test_refusals(study, message):
    with pytest.raises(InputError, match=message):
        run_study({"kind": "changes", **STUDY, **study}, workers=1)
