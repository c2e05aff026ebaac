import json
from pathlib import Path

import numpy as np
import pytest

from forward import OPEN, SeriesRLC
from forward.constants import SPEED_OF_LIGHT
from forward.planar import (
    Dipole,
    HalfWaveDipole,
    PaperDipole,
    PlanarArray,
    aperture_rcs,
    array_factor,
    coupled_backscatter,
    element_modes,
    factorised_backscatter,
    scattering_modes,
    separate_modes,
)

FREQUENCY = SPEED_OF_LIGHT  # A wavelength of one metre.
NEC = json.loads((Path(__file__).parents[1] / "data/planar/nec2c.json").read_text())
DIPOLE = Dipole(NEC["half_length"], NEC["radius"])
THREE_LOADS = (0, OPEN, 50)


def stored(pairs):
    return np.array(pairs) @ [1, 1j]


def decibels(amplitude):
    return 20 * np.log10(np.abs(amplitude))


def misfit(model, reference):
    return np.linalg.norm(model - reference) / np.linalg.norm(reference)


@pytest.mark.parametrize(
    ("theta", "phi", "expected"),
    [
        (0, 0, [71.126, 58.309, 50.456, 56.098]),
        (10, 0, [40.977, 27.894, 19.918, 25.815]),
        (45, 0, [37.314, 18.476, 8.561, 19.275]),
        (45, 30, [-5.440, -26.777, -36.170, -23.479]),
    ],
)
def test_the_60_by_60_table(theta, phi, expected):
    paper, true = (PlanarArray(60, 60, 0.5, 0.5, e, reflection=0.2) for e in (PaperDipole(), HalfWaveDipole()))
    amplitudes = [
        array_factor(true, FREQUENCY, theta, phi),
        scattering_modes(paper, FREQUENCY, theta, phi).antenna,
        scattering_modes(true, FREQUENCY, theta, phi).antenna,
        np.sqrt(aperture_rcs(true, FREQUENCY, theta, phi)),
    ]
    assert decibels(amplitudes) == pytest.approx(expected, abs=0.001)


def test_null_sidelobe_and_bragg_lobe():
    levels = decibels(array_factor(PlanarArray(60, 60, 0.5, 0.5), FREQUENCY, [0.955, 1.366, 90]) / 3600)
    assert levels[0] < -70
    assert levels[1:] == pytest.approx([-13.25, 0], abs=0.01)


def test_one_half_wave_dipole():
    def echo(load):
        return factorised_backscatter(PlanarArray(1, 1, 1, 1, load=load), FREQUENCY)

    assert echo(0) == pytest.approx(-1j * np.sqrt(0.857), abs=1e-3)
    assert echo(73.08) == pytest.approx(echo(0) / 2, rel=1e-4)
    assert echo(OPEN) == 0
    assert element_modes(PlanarArray(1, 1, 1, 1), FREQUENCY, 90, 0).antenna == pytest.approx(0)


def test_each_element_has_its_own_reflection():
    rng = np.random.default_rng(0)
    reflection = rng.uniform(size=(4, 6)) * np.exp(2j * np.pi * rng.uniform(size=(4, 6)))
    array = PlanarArray(4, 6, 0.9, 1.3, reflection=reflection)
    theta, phi = rng.uniform(-90, 90, 30), rng.uniform(0, 360, 30)
    u, v = np.sin(np.radians(theta)) * [np.cos(np.radians(phi)), np.sin(np.radians(phi))]
    phases = {(r, c): np.exp(4j * np.pi * ((c - 2.5) * 0.9 * u + (r - 1.5) * 1.3 * v)) for r, c in np.ndindex(4, 6)}
    one, whole = element_modes(array, FREQUENCY, theta, phi), scattering_modes(array, FREQUENCY, theta, phi)
    assert whole.antenna == pytest.approx(one.antenna * sum(reflection[at] * p for at, p in phases.items()))
    assert whole.structural == pytest.approx(one.structural * sum(phases.values()))


def test_polarization_follows_the_dipole():
    array = PlanarArray(2, 3, 0.5, 0.5)
    aligned = factorised_backscatter(array, FREQUENCY)
    assert factorised_backscatter(array, FREQUENCY, 0, 30, polarization_deg=[-30, 0, 60]) == pytest.approx(
        aligned * np.array([1, 0.75, 0])
    )


@pytest.mark.parametrize("termination", [{"load": SeriesRLC(20, 1e-7)}, {"reflection": 0.3 - 0.5j}, {"reflection": 1}])
def test_the_modes_of_a_real_wire_add_up_to_its_echo(termination):
    array = PlanarArray(1, 1, 1, 1, DIPOLE, **termination)
    view = FREQUENCY * np.array([[0.7], [1.0], [1.3]]), [0, 35, 120], 25
    assert factorised_backscatter(array, *view) == pytest.approx(coupled_backscatter(array, *view), rel=1e-6)


def test_a_resonant_wire_is_nearly_the_textbook_dipole():
    real, ideal = (element_modes(PlanarArray(1, 1, 1, 1, e), FREQUENCY, [0, 40]) for e in (DIPOLE, HalfWaveDipole()))
    assert decibels(real.antenna) == pytest.approx(decibels(ideal.antenna), abs=0.3)


@pytest.mark.parametrize("case", NEC["grids"])
def test_the_coupled_model_matches_nec2c_and_the_factorised_one_does_not(case):
    loads = stored(case["loads"])
    array = PlanarArray(*loads.shape, case["spacing_x"], case["spacing_y"], DIPOLE, load=loads)
    theta, phi = np.meshgrid(NEC["theta_deg"], NEC["phi_deg"])
    along_dipole = -np.degrees(np.arctan2(np.sin(np.radians(phi)), np.cos(np.radians(theta)) * np.cos(np.radians(phi))))
    coupled, factorised = (
        model(array, FREQUENCY, theta, phi, polarization_deg=along_dipole)
        for model in (coupled_backscatter, factorised_backscatter)
    )
    assert misfit(coupled, stored(case["echo"])) < 0.02
    assert misfit(factorised, stored(case["echo"])) > 0.1


def test_the_factorisation_holds_for_distant_elements():
    array, theta = PlanarArray(2, 2, 20.3, 40.3, DIPOLE, load=73), np.linspace(0, 60, 13)
    assert misfit(factorised_backscatter(array, FREQUENCY, theta), coupled_backscatter(array, FREQUENCY, theta)) < 0.01


def test_three_loads_give_nec2c_s_impedance_and_matched_echo():
    case = NEC["three_loads"]
    found = separate_modes(THREE_LOADS, stored(case["short_open_50"]))
    assert found.determined.all()
    assert found.impedance == pytest.approx(stored(case["impedance"]), rel=5e-3)
    assert found.structural == pytest.approx(stored(case["matched"]), rel=5e-3)
    assert found.echo(OPEN) == pytest.approx(stored(case["short_open_50"])[1])


def test_the_impedance_needs_no_calibration():
    echoes = stored(NEC["three_loads"]["short_open_50"])
    raw = separate_modes(THREE_LOADS, (2e-3 - 1e-3j) * echoes + 0.4j)
    assert raw.impedance == pytest.approx(separate_modes(THREE_LOADS, echoes).impedance)


def test_any_three_loads_serve():
    rng = np.random.default_rng(1)
    impedance, *loads = rng.uniform(5, 300, (4, 50)) + 1j * rng.uniform(-200, 200, (4, 50))
    echoes = [0.3j + (1 - 2j) * (load - impedance.conj()) / (load + impedance) for load in loads]
    found = separate_modes(loads, echoes)
    assert found.impedance == pytest.approx(impedance)
    assert found.structural == pytest.approx(0.3j)
    assert found.antenna == pytest.approx(1 - 2j)


def test_stated_errors_match_the_scatter_under_noise():
    echoes, noise = stored(NEC["three_loads"]["short_open_50"])[:, 1:6], 2e-3
    draws = np.random.default_rng(2).normal(scale=noise / np.sqrt(2), size=(3, 4000, 5, 2)) @ [1, 1j]
    clean = separate_modes(THREE_LOADS, echoes, noise=noise)
    noisy = separate_modes(THREE_LOADS, echoes[:, None] + draws, noise=noise)
    for name in ("impedance", "structural", "antenna"):
        assert getattr(noisy, name).std(axis=0) == pytest.approx(getattr(clean, f"{name}_error"), rel=0.05)
    covered = np.abs(noisy.impedance - clean.impedance) < 1.73 * noisy.impedance_error
    assert covered.mean() == pytest.approx(0.95, abs=0.01)


def test_echoes_that_ignore_the_load_determine_nothing():
    assert not separate_modes(THREE_LOADS, [0.1j, 0.1j, 0.1j]).determined
    noise_alone = np.random.default_rng(3).normal(size=(3, 5000, 2)) @ [1, 1j]
    assert not separate_modes(THREE_LOADS, 5 + noise_alone, noise=np.sqrt(2)).determined.any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PlanarArray(0, 2, 1, 1), "rows"),
        (lambda: PlanarArray(2, 2, 1, -1), "spacing_y"),
        (lambda: PlanarArray(2, 2, 1, 1, "dipole"), "element"),
        (lambda: PlanarArray(2, 2, 0.4, 1, DIPOLE), "touch"),
        (lambda: PlanarArray(2, 3, 1, 1, load=np.zeros((3, 2))), "2 × 3"),
        (lambda: PlanarArray(2, 2, 1, 1, load=50, reflection=0), "not both"),
        (lambda: PlanarArray(2, 2, 1, 1, reflection=-14), "not dB"),
        (lambda: PlanarArray(2, 2, 1, 1, load=np.nan), "NaN"),
        (lambda: coupled_backscatter(PlanarArray(2, 2, 1, 1), FREQUENCY), "Dipole"),
        (lambda: separate_modes([0, 50], [1j, 2j]), "three loads"),
        (lambda: separate_modes([OPEN, 50, OPEN], [1j, 2j, 3j]), "differ"),
        (lambda: separate_modes(THREE_LOADS, [1, 2, 3]), "complex"),
        (lambda: separate_modes(THREE_LOADS, [1j, 2j, np.nan]), "finite"),
        (lambda: separate_modes(THREE_LOADS, [1j, 2j, 3j], noise=-1), "negative"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
