import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from forward import OPEN, LinearArray, ModelRangeWarning, Wire, WireArray, sledge
from forward.constants import SPEED_OF_LIGHT
from forward.scattering import backscatter
from forward.sledge.model import scattering_amplitude

REFERENCE = Path(__file__).parents[2] / "datasets" / "reference"


def table(name):
    return list(csv.DictReader((REFERENCE / name).read_text().splitlines()))


def solved(load, beta_h, incidence_deg=0.0, **options):
    array = sledge.model_array(float(load) if str(load).isdigit() else load)
    return sledge.solve(array, sledge.frequency_at(array, beta_h), incidence_deg, **options)


@pytest.mark.parametrize(
    ("wavelengths", "printed"),
    [
        (0.5, [0, 90]),
        (1.0, [0, 30, 90]),
        (1.5, [0, 19.5, 41.8, 90]),
        (2.0, [0, 14.5, 30, 48.6, 90]),
        (2.5, [0, 11.5, 23.6, 36.9, 53.1, 90]),
        (3.0, [0, 9.6, 19.5, 30, 41.8, 56.4, 90]),
    ],
)
def test_table_1(wavelengths, printed):
    array = sledge.model_array()
    angles = sledge.backscatter_lobes_deg(array, wavelengths * SPEED_OF_LIGHT / array.spacing)
    assert angles == pytest.approx(printed, abs=0.05)


def test_table_2():
    rows = table("sledge-table-2.csv")
    assert len(rows) == 125
    for row in rows:
        beta_h = np.pi * float(row["beta_h_over_pi"])
        solution = solved(row["load"], beta_h, float(row["incidence_deg"]), equation_23=True)
        assert abs(solution.reflection_factor) == pytest.approx(float(row["reflected_field"]), rel=0.006), row


def test_table_b1():
    rows = table("sledge-table-b1.csv")
    assert len(rows) == 109
    for row in rows:
        solution = solved(row["load"], float(row["beta_h"]), float(row["incidence_deg"]), equation_23=True)
        printed = float(row["amplitude"]) * np.exp(1j * np.radians(float(row["phase_deg"])))
        ratio = solution.scattering_coefficients[int(row["element"]) - 1] / printed
        assert abs(ratio) == pytest.approx(1, abs=0.006), row
        assert abs(np.angle(ratio, deg=True)) < 0.3, row


@pytest.mark.parametrize(
    ("beta_h", "beta_z", "load", "incidence_deg", "percent", "degrees"),
    [
        (1.5, 1.2, 72, -40, [1.4, 1.1, 2.2, 3.2, 3.2, 2.2, 1.4, 2.0], [5.1, 2.5, 2.5, 2.7, 3.3, 3.5, 3.0, 2.0]),
        (1.5, 1.2, 72, 0, [3.7, 6.0, 5.2, 5.5], [3.0, 2.4, 2.7, 2.6]),
        (1.5, 1.2, "reactive", 0, [3.7, 6.6, 5.2, 5.9], [3.5, 2.8, 3.1, 3.0]),
        (1.5, 1.2, 600, -40, [14.4, 8.0, 7.7, 9.5, 12.0], [9.4, 5.9, 3.9, 3.2, 3.1]),
        (3.0, 2.5, 72, 0, [1.8, 2.9, 2.8, 2.8], [10.3, 7.9, 6.6, 6.2]),
    ],
)
def test_table_a1_where_the_scan_is_legible(beta_h, beta_z, load, incidence_deg, percent, degrees):
    solution = solved(load, beta_h, incidence_deg)
    magnitude, angle = solution.residual(solution.array.half_length * beta_z / beta_h)
    assert magnitude[: len(percent)] == pytest.approx(percent, abs=0.5)
    assert angle[: len(degrees)] == pytest.approx(degrees, abs=0.5)


@pytest.mark.parametrize("load", [0, 72, 600, OPEN])
def test_sweeps_are_continuous_through_the_half_wave_point(load):
    field = solved(load, np.pi / 2 + np.array([-1e-7, -1e-13, 0, 1e-13, 1e-7]), -40).reflection_factor
    assert field == pytest.approx(field[2], rel=1e-5)


def test_equation_23_changes_only_the_half_wave_point():
    beta_h = [1.5, np.pi / 2, 1.6]
    ratio = solved(600, beta_h, equation_23=True).reflection_factor / solved(600, beta_h).reflection_factor
    assert ratio[[0, 2]] == pytest.approx(1, abs=1e-12)
    assert 0.05 < 1 - abs(ratio[1]) < 0.12


def test_currents_vanish_at_the_tips_and_integrate_to_the_scattering_coefficient():
    solution = solved(72, np.pi, -20)
    fractions = np.linspace(0, 1, 401)
    currents = np.array([solution.currents(fraction * solution.array.half_length) for fraction in fractions])
    assert currents[-1] == pytest.approx(0, abs=1e-14)
    assert np.trapezoid(currents, np.pi * fractions, axis=0) == pytest.approx(solution.scattering_coefficients, 1e-4)


def test_an_open_load_passes_no_current_and_is_the_limit_of_a_large_one():
    loads = [72, OPEN, 0, 72, 72, 72, 72, 300j]
    solution = solved(loads, 2.0, 30)
    assert abs(solution.currents()[1]) < 1e-14
    loads[1] = 1e10
    assert solution.reflection_factor == pytest.approx(solved(loads, 2.0, 30).reflection_factor, rel=1e-6)


def test_the_two_factors_approximate_the_field():
    solution = solved(600, 2.5, -40)
    angles = np.linspace(-90, 90, 181)
    product = solution.reflection_factor * sledge.interference_factor(
        solution.array, solution.frequency_hz, -40, angles
    )
    assert abs(product - solution.normalised_field(angles)).max() < 0.08 * abs(solution.reflection_factor)


def test_lobes_and_minima_are_those_of_the_interference_factor():
    array = sledge.model_array()
    frequency = sledge.frequency_at(array, 3.6)
    lobes, minima = sledge.grating_lobes_deg(array, frequency, -40), sledge.minima_deg(array, frequency, -40)
    assert lobes[-1] == pytest.approx(40)
    assert sledge.interference_factor(array, frequency, -40, lobes) == pytest.approx([1, 1])
    assert sledge.interference_factor(array, frequency, -40, minima) == pytest.approx(0, abs=1e-12)
    assert np.count_nonzero((minima > lobes[0]) & (minima < lobes[1])) == 7


def test_random_arrays_are_reciprocal_and_have_their_phase_at_the_centre():
    rng = np.random.default_rng(1)
    for _ in range(10):
        array = LinearArray(int(rng.integers(1, 7)), rng.uniform(0.2, 0.5), 0.15, 3e-4, rng.uniform(0, 300))
        frequency = sledge.frequency_at(array, rng.uniform(0.3, 4, 3))
        source, receiver = rng.uniform(-80, 80, (2, 3))
        amplitude = scattering_amplitude(array, frequency, source, receiver)
        # Matching at two points is not a symmetric method, so reciprocity is close but not exact.
        assert amplitude == pytest.approx(scattering_amplitude(array, frequency, receiver, source), rel=0.01)
        assert amplitude == pytest.approx(scattering_amplitude(array, frequency, -source, -receiver), rel=1e-9)


def test_one_wire_has_the_known_amplitude():
    wire = replace(sledge.model_array(0), count=1)
    frequency = sledge.frequency_at(wire, np.r_[0.01, np.linspace(1.3, 1.7, 81)])
    amplitude = scattering_amplitude(wire, frequency, 0 * frequency, 0 * frequency)
    assert abs(np.angle(amplitude[0])) < 1e-3
    assert max(abs(amplitude * frequency / SPEED_OF_LIGHT) ** 2) == pytest.approx(0.85, rel=0.04)


def test_a_grid_equals_its_points():
    beta_h, incidence = np.linspace(4, 0.5, 120)[:, None], np.array([0, -40, 25])
    grid = solved(72, beta_h, incidence)
    assert grid.currents().shape == grid.residual(0.1)[0].shape == (120, 3, 8)
    assert grid.reflection_factor[7, 1] == pytest.approx(solved(72, beta_h[7, 0], -40).reflection_factor)


@pytest.mark.parametrize(("radius", "beta_h"), [(3e-4, 1.5 * np.pi), (1e-4, 2 * np.pi), (3e-3, 1.5)])
def test_outside_its_range_it_warns_and_stays_finite(radius, beta_h):
    array = replace(sledge.model_array(), radius=radius)
    with pytest.warns(ModelRangeWarning, match="meant for"):
        assert np.isfinite(sledge.solve(array, sledge.frequency_at(array, beta_h)).reflection_factor)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solved(72, 0.0), "above zero"),
        (lambda: solved(72, [1, 2], [0, 1, 2]), "broadcast"),
        (lambda: solved(72, 1.0).currents(0.2), "beyond"),
        (lambda: solved(72, 1.0).residual(0.15), "tip"),
        (lambda: sledge.model_array("inductive"), "named loads"),
        (lambda: sledge.solve(WireArray([Wire(0.1, 1e-4)]), 1e9), "LinearArray"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(("load", "error"), [(0, 0.07), (72, 0.04), (600, 0.2)])
def test_it_is_near_the_converged_model(load, error):
    array = sledge.model_array(load)
    frequency = sledge.frequency_at(array, np.linspace(0.4, 4, 181))
    converged = backscatter(array, frequency, -40)
    difference = backscatter(array, frequency, -40, model="sledge") - converged
    assert np.linalg.norm(difference) < error * np.linalg.norm(converged)
