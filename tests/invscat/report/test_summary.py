import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import invscat
from invscat import Estimate
from invscat.estimate.result import Count
from invscat.report.display import as_text
from invscat.report.wording import interval_text, probability_text, value_text


@pytest.mark.parametrize(
    ("key", "numbers", "value", "interval"),
    [
        ("spacing_m", (0.300123, 0.29961, 0.30064), "300.12 mm", "299.61 to 300.64 mm"),
        ("resonance_hz", (4.7812e8, 4.5e8, 5.1e8), "478 MHz", "450 to 510 MHz"),
        ("radius_m", (7.23e-4, 5.12e-4, 1.034e-3), "720 µm", "510 to 1030 µm"),
        ("capacitance_f", (3.1e-12, 4.2e-13, 5.4e-11), "3.1 pF", "420 fF to 54 pF"),
        ("polarization_deg", (-0.004, -1.52, 1.49), "0.0°", "-1.5 to 1.5°"),
        ("permittivity", (2.5491, 2.482, 2.615), "2.549", "2.482 to 2.615"),
        ("radius_m", (1.5e-4,) * 3, "150 µm", ""),
    ],
)
def test_digits_match_the_uncertainty(key, numbers, value, interval):
    assert (value_text(key, Estimate(*numbers)), interval_text(key, Estimate(*numbers))) == (value, interval)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(exponent=st.floats(-6, 3), width=st.floats(-7, -0.5))
def test_rounding_moves_a_value_by_little_of_its_interval(exponent, width):
    value, half = 10**exponent, 10 ** (exponent + width)
    number, unit = value_text("spacing_m", Estimate(value, value - half, value + half)).split()
    scale = {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "m": 1, "km": 1e3}[unit]
    assert abs(float(number) * scale - value) <= 0.051 * half


def test_a_probability_never_reads_as_certain():
    texts = [probability_text(share) for share in (1, 0.9996, 0.996, 0.5, 0.004, 0)]
    assert texts == ["> 99.9 %", "> 99.9 %", "99.6 %", "50 %", "0.4 %", "< 0.1 %"]


def test_the_verdict_comes_first_and_lines_fit_the_terminal(chamber):
    text = as_text(replace(chamber, warnings=("the gate cut the ringing " * 4,), advice=("turn the array",)), width=60)
    assert text.startswith("Array of 4 wires. Probability > 99.9 %.")
    assert max(map(len, text.splitlines())) <= 60
    order = ["78.032 mm", "Warnings", "The gate cut", "Polarization: only one", "noise alone", "Turn the array."]
    places = [text.index(words) for words in order]
    assert places == sorted(places)


def test_doubt_beyond_the_rivals_is_said(chamber):
    assert "none of the arrays" not in str(chamber)
    doubted = replace(chamber, count=Count(4, 0.6), count_probabilities={4: 0.6})
    assert "none of the arrays that were tried is 40 %" in " ".join(str(doubted).split())


def test_an_unexplained_echo_gives_its_reason_and_no_odds(chamber):
    estimates = dict.fromkeys(chamber.estimates, Estimate(None, reason="it is a plate"))
    text = str(replace(chamber, verdict="unexplained", count=Count(None, reason="it is a plate"), estimates=estimates))
    assert text.startswith("Unexplained echo. It is a plate.")
    assert "%" not in text


def test_each_geometry_speaks_of_its_own_quantities(fitted):
    planar, ring = str(fitted("planar")), str(fitted("ring"))
    assert planar.startswith("Planar array of 3 × 4")
    assert [line.split()[:3] for line in planar.splitlines() if "Rows" in line] == [["Rows", "3", "probability"]]
    assert ring.startswith("Ring array of 40 elements. The count was stated")
    assert "Cover thickness" in ring
    assert "Resonance" not in ring


def test_a_dataframe_is_in_si_units_with_reasons(chamber, fitted):
    frame = chamber.to_dataframe()
    assert frame.loc["spacing_m", ["value", "low", "unit"]].tolist() == [
        *list(vars(chamber.spacing_m).values())[:2],
        "m",
    ]
    assert frame.loc["count", ["value", "probability"]].tolist() == [4, chamber.count.probability]
    assert np.isnan(frame.loc["polarization_deg", "value"])
    assert "one polarization" in frame.loc["polarization_deg", "reason"]
    assert fitted("planar").to_dataframe().loc["rows", "probability"] > 0.5


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_reads_walkers_as_chains(chamber):
    arviz = pytest.importorskip("arviz")
    posterior = (data := chamber.to_arviz()).posterior
    np.testing.assert_array_equal(data.sample_stats["lp"], chamber.chains[0].log_posterior)
    assert arviz.summary(data).loc["spacing_m", "ess_bulk"] > 100
    assert (posterior.sizes["chain"], posterior.sizes["draw"]) == chamber.chains[0].log_posterior.shape == (24, 120)
    assert chamber.spacing_m.low < float(posterior["spacing_m"].median()) < chamber.spacing_m.high
    with pytest.raises(invscat.InputError, match="no chains"):
        replace(chamber, chains=()).to_arviz()


def test_without_arviz_the_extra_is_named(chamber, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(ImportError, match=r"invscat\[arviz\]"):
        chamber.to_arviz()
