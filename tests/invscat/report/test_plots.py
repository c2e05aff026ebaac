from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import invscat
from forward.constants import SPEED_OF_LIGHT
from invscat.estimate.result import Count, Curve
from invscat.report import plots


def draw(plot, result, **options):
    ax = Figure().subplots()
    assert plot(result, ax, **options) is ax
    return ax


def line(ax, label):
    return next(drawn for drawn in ax.lines if drawn.get_label().startswith(label)).get_xydata().T


def with_data(result, measurement):
    size = np.abs(measurement.values)
    return replace(result, curves=(Curve(measurement, measurement.values, size, size, np.ones(len(size))),))


def test_the_band_and_residuals_match_the_noise(chamber):
    ax = draw(plots.plot_fit, chamber)
    frequency, level = line(ax, "Data")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Frequency (GHz)", "RCS (dBsm)")
    np.testing.assert_allclose(10 ** (level / 20), np.abs(chamber.measurements[0].values))
    band = next(drawn for drawn in ax.collections if "predictive" in drawn.get_label()).get_paths()[0]
    assert 0.9 < band.contains_points(np.column_stack([frequency, level])).mean() < 0.99
    assert np.std(line(draw(plots.plot_residuals, chamber), "Real")[1]) == pytest.approx(1, abs=0.15)


def test_lobes_and_minima_stand_where_the_array_factor_has_them(chamber):
    ax, period_ghz = draw(plots.plot_fit, chamber), SPEED_OF_LIGHT / (2 * 0.078026 * np.sin(np.radians(42))) / 1e9
    lobes = next(drawn for drawn in ax.collections if drawn.get_label() == "Lobes").get_segments()
    np.testing.assert_allclose([lobe[0, 0] / period_ghz for lobe in lobes], [1, 2], atol=0.03)
    np.testing.assert_allclose(4 * line(ax, "Minima")[0] / period_ghz, [2, 3, 5, 6, 7], atol=0.2)


def test_a_range_profile_peaks_at_the_delay_inside_the_gate(chamber):
    frequency = np.linspace(1e9, 6e9, 501)
    echo = invscat.Measurement(np.exp(-2j * np.pi * frequency * 120e-9), frequency, gate_s=(118e-9, 125e-9))
    ax = draw(plots.plot_range_profile, with_data(chamber, echo))
    delay_ns, level = line(ax, "Data")
    assert delay_ns[np.nanargmax(level)] == pytest.approx(120, abs=0.05)
    (gate,) = ax.patches
    assert (gate.get_x(), gate.get_width()) == pytest.approx((118, 7))
    moved = replace(echo, values=np.ones(len(echo), complex))
    assert not draw(plots.plot_range_profile, with_data(chamber, moved)).patches


def test_the_transmit_pattern_has_a_uniform_rows_null_and_sidelobe(chamber):
    angle, level = line(draw(plots.plot_transmit_pattern, chamber, frequency_hz=2e9), "At 2 GHz")
    null = np.degrees(np.arcsin(SPEED_OF_LIGHT / 2e9 / (4 * 0.078026)))
    near = (angle > 0) & (angle < 45)
    assert angle[near][level[near].argmin()] == pytest.approx(null, abs=0.3)
    assert level[angle > null].max() == pytest.approx(-11.3, abs=0.05)


def test_the_bound_on_one_half_wave_dipole_is_its_textbook_cross_section(chamber):
    single = replace(chamber, verdict="single", count=Count(1, 1.0))
    frequency_ghz, bound = line(draw(plots.plot_bound, single), "Bound")
    wavelength = 4 * chamber.half_length_m.value
    at_half_wave = np.interp(SPEED_OF_LIGHT / wavelength / 1e9, frequency_ghz, bound)
    assert at_half_wave == pytest.approx(10 * np.log10(1.64**2 * wavelength**2 / np.pi), abs=0.1)


def test_a_calibrated_row_stays_under_the_bound_by_the_stated_margin(chamber):
    ax = draw(plots.plot_bound, chamber)
    margin = np.min(line(ax, "Bound")[1] - line(ax, "Fit")[1])
    assert margin > 0
    assert line(ax, f"Nearest: {margin:.1f} dB below").size


def test_the_drawing_is_dimensioned_and_shows_an_empty_slot(chamber):
    texts = [text.get_text() for text in draw(plots.plot_array, chamber).texts]
    assert {"Spacing 78.032 mm", "First to last 234.10 mm", "Half-length\n29.97 mm"} <= set(texts)
    positions = tuple(invscat.Estimate(0.078 * slot) for slot in (0, 1, 3, 4))
    present, empty = draw(plots.plot_array, replace(chamber, missing=(3,), positions_m=positions)).collections
    assert [wire[0, 0] for wire in (*present.get_segments(), *empty.get_segments())] == pytest.approx(
        [0, 0.25, 0.75, 1, 0.5]
    )


def test_count_bars_are_the_probabilities(chamber):
    ax = draw(plots.plot_count_probabilities, replace(chamber, count_probabilities={4: 0.7, 5: 0.2}))
    bars = {label.get_text(): bar.get_height() for label, bar in zip(ax.get_xticklabels(), ax.patches, strict=True)}
    assert bars == pytest.approx({"2": 0, "3": 0, "4": 70, "5": 20, "6": 0})


def test_contours_hold_the_stated_shares_even_of_a_thin_ridge(chamber):
    x, across = np.random.default_rng(0).standard_normal((2, 1000))
    ax = draw(plots.plot_trade, replace(chamber, samples={"a": x, "b": x + 1e-3 * across}))
    inside = [path.contains_points(ax.lines[0].get_xydata()).mean() for path in ax.collections[0].get_paths()]
    assert inside == pytest.approx([0.95, 0.68], abs=0.03)


def test_the_corner_leaves_out_what_was_stated(chamber):
    labels = [cell.get_xlabel().split("\n")[0] for cell in draw(plots.plot_corner, chamber).child_axes]
    assert list(filter(None, labels)) == ["Spacing", "Resonance", "Half-length"]
    with pytest.raises(invscat.InputError, match="choose from spacing_m"):
        draw(plots.plot_corner, chamber, names=["spacing"])


def test_polarization_data_lie_on_the_fitted_curve(fitted):
    ax = draw(plots.plot_polarization, fitted("polarization"))
    rotation, level = line(ax, "Data")
    np.testing.assert_allclose(level, np.cos(np.radians(rotation - 138.27)) ** 2, atol=0.04)
    np.testing.assert_allclose(level, np.interp(rotation, *line(ax, "Fit")), atol=0.04)


def test_the_echo_train_numbers_every_element(fitted):
    result = fitted("transient")
    texts = [text.get_text() for text in draw(plots.plot_echo_train, result).texts]
    assert texts[:-1] == [str(number) for number in range(1, result.count.value + 1)]


@pytest.mark.parametrize(
    "name",
    sorted(set(plots.__all__) - {"plot_fit", "plot_residuals", "plot_range_profile", "plot_count_probabilities"}),
)
def test_a_plot_with_nothing_to_show_says_so_and_draws_nothing(name, fitted):
    ax = Figure().subplots()
    with pytest.raises(invscat.InputError, match=r"needs|no "):
        getattr(plots, name)(fitted("noise"), ax)
    assert not ax.has_data()
