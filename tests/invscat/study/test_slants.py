"""A recovery study scores the slants of dipoles."""

import pytest

from invscat import Estimate, run_study
from invscat.estimate.result import Answer, Count, SiteDipole
from invscat.study.case import Case
from invscat.study.recovery import _slant_estimates


@pytest.mark.parametrize(
    ("slant", "incidence", "expected"),
    [
        (30, -40, {"slant_deg": 30}),
        (30, 140, {"slant_deg": 150}),
        ("-20,70", "0:90:4", {"slant_deg[1]": 160, "slant_deg[2]": 70}),
        (30, "0:180:5", {}),
    ],
)
def test_the_true_slant_is_as_seen_from_the_antennas_side(slant, incidence, expected):
    case = Case("dipoles", {"count": 2, "slant_deg": slant, "incidence_deg": incidence}, {})
    truth = case.truth(case.design[0])
    assert {name: value for name, value in truth.items() if "slant" in name} == pytest.approx(expected)


def test_crossed_slants_are_paired_with_the_nearest_true_ones_modulo_180_degrees():
    dipoles = [SiteDipole(Estimate(slant), Estimate(None), Estimate(None)) for slant in (88.0, 179.0)]
    paired = _slant_estimates(dipoles, {"slant_deg[1]": 1.0, "slant_deg[2]": 91.0})
    assert {name: one.value for name, one in paired.items()} == {"slant_deg[1]": 179.0, "slant_deg[2]": 88.0}
    assert _slant_estimates(dipoles, {"slant_deg": 1.0}) == {}


def test_a_recovery_study_reports_the_slants_error_modulo_180_degrees(monkeypatch):
    dipole = SiteDipole(Estimate(179.5, 177.0, 182.0), Estimate(None), Estimate(None))
    answer = Answer("array", Count(2, probability=1.0), {}, dipoles=(dipole,))
    monkeypatch.setattr("invscat.characterization.run", lambda measurement, options: answer)
    study = {
        "kind": "recovery",
        "array": {"count": 2, "slant_deg": 1},
        "measurement": {"frequency_hz": "3e8:9e8:17", "snr_db": 30},
        "recovery": {"trials": 2},
    }
    result = run_study(study, workers=1)
    found = result.table.query("quantity == 'slant_deg'").set_index("statistic").value
    assert found[["determined", "bias", "coverage"]].tolist() == pytest.approx([1, -1.5, 1])
    assert "Slant" in str(result)
