"""Natural frequencies in a characterization, whatever its verdict."""

from dataclasses import replace

import numpy as np
import pytest

import forward
import invscat
from invscat.estimate import poles
from invscat.report.plots import plot_fit

WIRE, FREQUENCY = forward.Wire(0.03, 1e-4), np.linspace(1e9, 8e9, 141)


def face_on(bench, echo, frequency=FREQUENCY):
    return bench.record(echo, snr_db=35, frequency_hz=frequency, incidence_deg=0)


@pytest.fixture(scope="module")
def dipole(bench):
    return face_on(bench, forward.backscatter(forward.WireArray([WIRE]), FREQUENCY, 0.0))


@pytest.fixture(scope="module")
def absorber(bench):
    frequency = np.linspace(4e9, 6e9, 101)
    impedance = 0.8 + 1.8j * 20 * (frequency / 5e9 - 5e9 / frequency)
    return invscat.characterize(face_on(bench, (impedance - 1) / (impedance + 1), frequency), quick=True)


@pytest.mark.parametrize("count", [None, pytest.param(1, marks=pytest.mark.slow)])
def test_a_lone_dipole_face_on_is_single_and_sure_only_if_that_is_stated(dipole, count):
    result = invscat.characterize(dipole, count=count, quick=True)
    assert (result.verdict, result.count.value) == ("single", 1)
    assert (result.count.probability > 0.9) == (count == 1)
    assert result.count_probabilities[1] == result.count.probability
    assert any("a widely spaced row" in warning for warning in result.warnings) == (count is None)
    true = forward.natural_frequencies(WIRE)[:2].imag / (2 * np.pi)
    assert [pole.frequency_hz.value for pole in result.natural_frequencies] == pytest.approx(true, rel=0.005)
    assert {pole.kind for pole in result.natural_frequencies} == {"element"}


def test_a_pole_that_cannot_be_followed_does_not_take_the_higher_ones_with_it(dipole, monkeypatch):
    followed = poles._followed
    monkeypatch.setattr(poles, "_followed", lambda one, pole: followed(one, pole) * (1 + (pole.imag < 4e9)))
    (pole,) = invscat.characterize(dipole, quick=True).natural_frequencies
    assert pole.kind == "element"
    assert pole.frequency_hz.value == pytest.approx(forward.natural_frequencies(WIRE)[1].imag / (2 * np.pi), rel=0.005)


def test_an_absorber_has_no_count_but_a_natural_frequency(absorber):
    assert (absorber.verdict, absorber.count.value) == ("unexplained", None)
    (pole,) = absorber.to_dict()["natural_frequencies"]
    assert absorber.to_dict()["natural_frequencies_kind"] == "echo"
    assert (pole["frequency_hz"]["value"], pole["q"]["value"]) == pytest.approx((4.9984e9, 20), rel=0.02)
    assert "natural frequencies" in absorber.resonance_hz.reason
    assert "The echo rings at 4.99" in str(absorber)


def test_the_echos_poles_are_saved_reported_and_drawn(absorber, tmp_path):
    from matplotlib.figure import Figure

    invscat.save(absorber, tmp_path / "result")
    assert invscat.load(tmp_path / "result").natural_frequencies == absorber.natural_frequencies
    page = (tmp_path / "result" / "report.html").read_text(encoding="utf-8")
    assert ">4.99" in page.partition("The echo rings at</th>")[2].partition("</table>")[0]
    assert "Natural frequency" in plot_fit(absorber, Figure().subplots()).get_legend_handles_labels()[1]


@pytest.mark.slow
@pytest.mark.parametrize("is_exact", [True, False])
def test_a_level_sweep_is_no_element_and_has_no_resonance(bench, is_exact):
    level = bench.record(np.ones(48), snr_db=40, phase=False, frequency_hz=np.linspace(1e9, 4e9, 48))
    result = invscat.characterize(
        replace(level, values=np.ones(48) + 0j) if is_exact else level, count=(1, 2), quick=True
    )
    assert (result.verdict, result.resonance_hz.value, result.natural_frequencies) == ("unexplained", None, ())
    assert "as strong at every frequency" in result.count.reason
    assert not result.warnings
