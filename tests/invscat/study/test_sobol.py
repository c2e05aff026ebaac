import numpy as np
import pytest

import forward
from forward.constants import SPEED_OF_LIGHT
from invscat import InputError, Measurement, run_study
from invscat.study.outputs import OUTPUTS


def sobol(array, measurement, vary, outputs, samples=8, **running):
    study = {"kind": "sobol", "array": array, "measurement": measurement}
    return run_study(study | {"sobol": {"vary": vary, "outputs": outputs, "samples": samples}}, workers=1, **running)


def indices(result, output, index):
    return result.table.query("output == @output and index == @index").set_index("parameter").value


def test_indices_of_a_users_output_are_the_analytic_ones(monkeypatch):
    """For x·y with both uniform on (1, 9): each alone gives V m² and together they give V², with V = 16/3, m = 5."""
    monkeypatch.setattr("invscat.study.case.simulate", lambda *_, **__: Measurement([1.0], [1.0]))
    vary = {"spacing_m": "1..9", "half_length_m": "1..9", "radius_m": "1e-3..2e-3"}
    result = sobol({"count": 1}, {}, vary, {"area": lambda array, _: array.spacing * array.half_length}, samples=256)
    alone = 25 / (50 + 16 / 3)
    assert list(indices(result, "area", "first")) == pytest.approx([alone, alone, 0], abs=0.02)
    assert list(indices(result, "area", "total")) == pytest.approx([1 - alone, 1 - alone, 0], abs=0.02)
    assert result.tables["outputs"]["mean"].item() == pytest.approx(25, rel=0.01)


@pytest.mark.slow
def test_a_planar_lobe_follows_braggs_law():
    measurement = {"frequency_hz": 6e8, "theta_deg": "25:55:61", "phi_deg": 90}
    vary = {"spacing_y_m": "0.39..0.41", "spacing_x_m": "0.35..0.45"}
    result = sobol({"geometry": "planar", "rows": 12}, measurement, vary, ["lobe_angle_deg", "resonance_hz"], 16)
    assert result.tables["outputs"]["mean"][0] == pytest.approx(
        np.degrees(np.arcsin(SPEED_OF_LIGHT / 6e8 / 0.8)), abs=0.1
    )
    assert list(indices(result, "lobe_angle_deg", "total")) == pytest.approx([1, 0], abs=0.25)
    assert "resonance_hz does not change" in result.notes[0]


@pytest.mark.parametrize(
    ("array", "measurement", "vary", "output"),
    [
        ({"count": 2}, {"frequency_hz": 5e8}, {"half_length_m": "0.1..0.2", "spacing_m": "0.3..0.4"}, "resonance_hz"),
        (
            {"geometry": "ring", "count": 24, "radius_m": 0.06},
            {"incidence_deg": 0},
            {"cover_thickness_m": "0.001..0.006", "range_m": "1..2"},
            "level_db",
        ),
        ({"count": 2}, {"frequency_hz": 5e8}, {"ground_distance_m": "0.05..0.15", "distance_m": "50..60"}, "rcs_dbsm"),
        (
            {"geometry": "bound"},
            {"incidence_deg": 0, "frequency_hz": 5e8},
            {"count": "2..6", "spacing_m": "0.3..0.3001"},
            "rcs_dbsm",
        ),
    ],
)
def test_the_input_that_matters_takes_the_variance(array, measurement, vary, output):
    major, minor = indices(sobol(array, measurement, vary, [output], 16), output, "total")
    assert major > 0.5
    assert minor < 1e-3


def test_peaks_and_dips_are_found_between_samples_and_not_at_the_edge():
    angle = np.linspace(0, 40, 41)
    pattern = Measurement(np.abs(np.cos(np.radians(9 * (angle - 0.3)))) * (1 - angle / 400), 1e9, incidence_deg=angle)
    assert OUTPUTS["linear"]["lobe_angle_deg"](None, pattern) == pytest.approx(20.2, abs=0.02)
    assert OUTPUTS["linear"]["dip_angle_deg"](None, pattern) % 20 == pytest.approx(10.3, abs=0.02)
    with pytest.raises(InputError, match="holds no lobe"):
        OUTPUTS["linear"]["lobe_angle_deg"](None, pattern.select(slice(8)))
    with pytest.raises(InputError, match="sweep frequency_hz"):
        OUTPUTS["linear"]["lobe_frequency_hz"](None, pattern)


def test_a_run_does_not_resume_with_another_function(tmp_path):
    def length(array, _):
        return array.half_length

    def tuning(array, _):
        return forward.resonance(array.wires[0])

    arguments = ({"count": 1}, {"frequency_hz": 5e8}, {"half_length_m": "0.1..0.2"})
    sobol(*arguments, {"mine": length}, out=tmp_path)
    with pytest.raises(InputError, match="other settings"):
        sobol(*arguments, {"mine": tuning}, out=tmp_path)
