import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import minimize

from forward import LinearArray, rcs
from forward.bound import (
    impedance_matrix,
    max_backscatter,
    max_backscatter_grid,
    max_cross_section,
    relative_backscatter,
)
from forward.checks import ModelRangeWarning
from forward.constants import SPEED_OF_LIGHT

ELEMENTS = ["isotropic", "dipole"]
COUNTS = range(2, 9)
ANGLES = np.linspace(0, 90, 181)
TABLE = [
    (2, 0.25, [7.5732, 2.3410, 1.0880, 1.4934]),
    (2, 0.75, [1.6113, 2.6731, 1.9832, 6.4452]),
    (3, 0.25, [27.8676, 2.5783, 1.1077, 5.7318]),
    (3, 0.5, [9, 3.0059, 4, 9]),
    (4, 0.1, [95.6409, 2.9048, 4.4024, 5.3059]),
    (4, 0.75, [5.6296, 9.1022, 2.8939, 32.6975]),
    (8, 0.25, [880.0578, 12.3993, 11.2122, 29.3641]),
]


@pytest.mark.parametrize(("count", "spacing", "expected"), TABLE)
def test_reference_table(count, spacing, expected):
    assert max_backscatter(count, spacing, [0, 45, 60, 90]).value == pytest.approx(expected, abs=1e-4)


def test_small_spacing():
    assert max_backscatter(8, 0.02, 0).value == pytest.approx(1293.19, abs=0.005)


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize(
    ("count", "spacing", "angle"),
    [(8, 0.02, 0), (8, 0.02, 50), (13, 0.1, 20), pytest.param(24, 0.3, 0, marks=pytest.mark.slow)],
)
def test_superdirective_loads_reach_the_bound_in_extended_precision(count, spacing, angle, element):
    best = max_backscatter(count, spacing, angle, element=element)
    reached = relative_backscatter(count, spacing, angle, best.loads, element=element, cancel_mutual_reactance=True)
    assert reached == pytest.approx(best.value, rel=1e-6)


def test_a_network_that_floats_cannot_hold_warns():
    with pytest.warns(ModelRangeWarning, match="detunes"):
        _ = max_backscatter(8, 0.02, 0).network


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("spacing", [0.5, 0.93, 7.3])
def test_long_arrays_match_the_matrix_formula(spacing, element):
    resistance = impedance_matrix(64, spacing, element=element).real
    drive = np.exp(2j * np.pi * spacing * np.cos(np.radians(33)) * np.arange(64))
    current = np.linalg.solve(resistance, drive)
    expected = (abs(drive @ current) + (drive.conj() @ current).real) ** 2 / 4
    assert max_backscatter(64, spacing, 33, element=element).value == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize(("count", "spacing", "angle"), [(2, 0.25, 45), (3, 0.5, 60), (3, 0.3, 10), (4, 0.75, 50)])
def test_closed_form_matches_numerical_optimisation(count, spacing, angle, element):
    array = impedance_matrix(count, spacing, element=element)
    drive = np.exp(2j * np.pi * spacing * np.cos(np.radians(angle)) * np.arange(count))
    upper = np.triu_indices(count)

    def loss(entries):
        reactance = np.zeros((count, count))
        reactance[upper] = entries
        return -abs(drive @ np.linalg.solve(array + 1j * (reactance + reactance.T), drive))

    starts = np.random.default_rng(1).normal(scale=0.3, size=(4, len(upper[0])))
    found = max(minimize(loss, start).fun ** 2 for start in starts)
    assert found == pytest.approx(max_backscatter(count, spacing, angle, element=element).value, rel=1e-5)


@pytest.mark.parametrize("element", ELEMENTS)
def test_the_optimum_reaches_the_bound_and_no_passive_network_passes_it(element):
    rng = np.random.default_rng(2)
    for _ in range(25):
        case = int(rng.integers(1, 9)), rng.uniform(0.2, 2), rng.uniform(0, 180)
        best = max_backscatter(*case, element=element)
        assert relative_backscatter(*case, best.network, element=element) == pytest.approx(best.value, rel=1e-7)
        for scale in (1e-3, 0.1, 1):
            a, b, c = scale * rng.normal(size=(3, case[0], case[0]))
            lossy_and_nonreciprocal = a @ a.T + 1j * (b + b.T) + c - c.T
            rival = relative_backscatter(*case, best.network + lossy_and_nonreciprocal, element=element)
            assert rival < best.value


@pytest.mark.parametrize("count", COUNTS)
def test_conjecture_i_the_loads_are_antisymmetric(count):
    for spacing, angle in [(0.3, 0), (0.4, 55), (0.8, 70)]:
        reactance = max_backscatter(count, spacing, angle).loads.imag
        assert reactance[: count // 2] == pytest.approx(-reactance[::-1][: count // 2])


def test_equation_6_fails_where_the_centre_must_be_open():
    best = max_backscatter(3, 0.5, 60)
    assert np.isinf(best.loads[1])
    assert relative_backscatter(3, 0.5, 60, best.network) == pytest.approx(4)
    papers_form = [
        relative_backscatter(3, 0.5, 60, [1j * x, 0, -1j * x], cancel_mutual_reactance=True)
        for x in np.tan(np.linspace(-np.pi / 2, np.pi / 2, 201))
    ]
    assert max(papers_form) == pytest.approx(1)


@pytest.mark.parametrize("count", COUNTS)
def test_conjecture_ii_half_and_whole_wavelength_spacing(count):
    grid = max_backscatter_grid(count, [0.5, 1], ANGLES)
    assert grid[:, [0, -1]] == pytest.approx(count**2)
    assert grid.max() == pytest.approx(count**2)


@pytest.mark.parametrize("count", COUNTS)
def test_conjectures_iii_and_iv_the_best_direction(count):
    assert (max_backscatter_grid(count, np.arange(0.005, 0.499, 0.005), ANGLES).argmax(axis=1) == 0).all()
    assert (max_backscatter_grid(count, np.arange(0.505, 0.999, 0.005), ANGLES).argmax(axis=1) == 180).all()


@pytest.mark.parametrize("count", [*COUNTS, 64])
def test_conjecture_v_the_overall_peak(count):
    peak = (count**2 + count) ** 2 / 4
    assert max_backscatter(count, 1e-9, 0).value == pytest.approx(peak, rel=1e-9)
    assert max_backscatter_grid(count, np.linspace(0.01, 3, 60), ANGLES).max() < peak


def test_dipoles_gain_at_broadside_and_lose_at_endfire():
    assert max_backscatter(4, 0.7, 90, element="dipole").value > max_backscatter(4, 0.7, 90).value
    assert max_backscatter(4, 0.2, 0, element="dipole").value < max_backscatter(4, 0.2, 0).value


def test_dipole_mutual_impedance_is_the_textbook_value():
    assert 73.08 * impedance_matrix(2, 0.5, element="dipole")[0, 1] == pytest.approx(-12.5 - 29.9j, abs=0.05)


def test_open_circuits_remove_elements():
    assert relative_backscatter(3, 0.2, 30, [0, np.inf, 0]) == pytest.approx(relative_backscatter(2, 0.4, 30, 0))
    assert relative_backscatter(3, 0.2, 30, np.inf) == 0
    assert relative_backscatter(1, 0.2, 30, 1) == pytest.approx(0.25)


def test_absolute_bound_of_one_dipole():
    assert max_cross_section(1, 1, SPEED_OF_LIGHT) == pytest.approx(0.857, abs=5e-4)
    assert max_cross_section(1, 1, SPEED_OF_LIGHT, half_length=1e-4) == pytest.approx(1.5**2 / np.pi)


def test_absolute_bound_measures_incidence_from_the_normal():
    area = max_cross_section(5, 0.6, SPEED_OF_LIGHT / 2, [0, -20, 90])
    relative = max_backscatter(5, 0.3, [90, 70, 0], element="dipole").value
    assert area == pytest.approx(4 * 0.857 * relative, rel=1e-3)


def test_real_wires_come_near_the_absolute_bound_and_stay_under_it():
    frequency, incidence = np.linspace(2e8, 5.9e8, 79)[:, None], [0, 30, 80]
    for count, spacing, load in [(1, 0.3, 0), (4, 0.45, 0), (8, 0.2, 150j)]:
        bound = max_cross_section(count, spacing, frequency, incidence, half_length=0.15)
        share = rcs(LinearArray(count, spacing, 0.15, 3e-4, load), frequency, incidence) / bound
        assert (0.9 if load == 0 else 0.3) < share.max() < 1.02


def test_absolute_bound_declines_long_wires():
    assert np.isnan(max_cross_section(4, 0.3, [3e8, 5e8, 1.5e9], half_length=0.15)).tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: max_backscatter(0, 0.5, 0), "count"),
        (lambda: max_backscatter(2, 0, 0), "above zero"),
        (lambda: max_backscatter(2, 0.5, np.nan), "finite"),
        (lambda: max_backscatter(2, 0.5, 0, element="patch"), "element"),
        (lambda: max_backscatter(2, 1e9, 0), "units"),
        (lambda: max_backscatter(2, 0.5, [0, 1]).network, "one angle"),
        (lambda: relative_backscatter(2, 0.5, 0, [-0.5, 0]), "not passive"),
        (lambda: relative_backscatter(2, 0.5, 0, [0, np.nan]), "finite"),
        (lambda: relative_backscatter(2, 0.5, 0, [0, 0, 0]), "2 loads"),
        (lambda: max_cross_section(2, 0.5, -1), "frequency_hz"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_value_needs_no_mpmath():
    code = "import sys, forward.bound as b; b.max_backscatter(8, 0.02, 0); sys.exit('mpmath' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
