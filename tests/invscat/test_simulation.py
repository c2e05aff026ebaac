"""Simulated measurements against stored nec2c output, printed tables and the definitions of gain, range and SNR."""

import json
from pathlib import Path

import numpy as np
import pytest

import forward
import invscat
from forward.constants import SPEED_OF_LIGHT
from forward.planar import Dipole
from invscat.simulation import NetworkArray

ROW = forward.LinearArray(3, 0.3, 0.15, 3e-4, 72)
GRID = forward.PlanarArray(2, 3, 0.4, 0.35, Dipole(0.15, 3e-4), load=50)
RING = forward.RingArray(100, 50 / (2 * np.pi), 0.2, 0.15, 2.56)
SWEEP = np.linspace(2e8, 6e8, 21)


@pytest.mark.parametrize("model", ["wire", "sledge"])
def test_every_sample_carries_its_own_coordinates(model):
    data = invscat.simulate(ROW, SWEEP, [-40, 10], polarization_deg=[0, 50, 110], wire_direction_deg=20, model=model)
    echo = forward.backscatter(ROW, data.frequency_hz, data.incidence_deg, model=model)
    assert (
        len(np.unique(np.column_stack([data.frequency_hz, data.incidence_deg, data.polarization_deg]), axis=0)) == 126
    )
    np.testing.assert_allclose(data.values, echo * np.cos(np.radians(data.polarization_deg - 20)) ** 2, atol=1e-9)


def test_a_bistatic_pair_straddles_the_incidence():
    data = invscat.simulate(ROW, SWEEP, 10, bistatic_deg=60)
    np.testing.assert_allclose(data.values, forward.bistatic(ROW, SWEEP, -20, 40))


@pytest.mark.parametrize(("array", "trips"), [(ROW, 2), (GRID, 2), (RING, 1)])
def test_gain_multiplies_and_range_delays(array, trips):
    ratio = invscat.simulate(array, SWEEP, gain=2j, range_m=1.5).values / invscat.simulate(array, SWEEP).values
    np.testing.assert_allclose(ratio, 2j * np.exp(-2j * np.pi * SWEEP * trips * 1.5 / SPEED_OF_LIGHT))


def test_a_transient_arrives_after_the_round_trip():
    time, pulse = np.linspace(0, 3e-8, 301), forward.GaussianPulse(1e-9)
    near, far = (
        invscat.simulate(ROW, time_s=time, waveform=pulse, range_m=delay * SPEED_OF_LIGHT / 2).values
        for delay in (8e-9, 18e-9)
    )
    np.testing.assert_allclose(far[100:], near[:-100], atol=2e-3 * np.abs(near).max())
    assert np.abs(far[:100]).max() < 2e-3 * np.abs(far).max()


def test_noise_has_the_stated_power_and_follows_its_seed():
    def pattern(**instrument):
        return invscat.simulate(RING, SPEED_OF_LIGHT, np.linspace(-90, 90, 8000), **instrument).values

    clean, noisy = pattern(), pattern(snr_db=13, seed=1)
    noise = noisy - clean
    assert 20 * np.log10(np.linalg.norm(clean) / np.linalg.norm(noise)) == pytest.approx(13, abs=0.15)
    assert noise.real.std() == pytest.approx(noise.imag.std(), rel=0.05)
    np.testing.assert_array_equal(pattern(snr_db=13, seed=1, amplitude_only=True), np.abs(noisy))
    assert not np.allclose(pattern(snr_db=13, seed=2), noisy)


def test_a_coupled_grid_agrees_with_nec2c():
    stored = json.loads((Path(__file__).parents[1] / "data/planar/nec2c.json").read_text())
    case, dipole = stored["grids"][1], Dipole(stored["half_length"], stored["radius"])
    array = forward.PlanarArray(3, 5, case["spacing_x"], case["spacing_y"], dipole)
    angles = {"theta_deg": stored["theta_deg"], "phi_deg": stored["phi_deg"]}
    data = invscat.simulate(array, SPEED_OF_LIGHT, **angles, model="coupled")
    expected = (np.array(case["echo"]) @ [1, 1j]).ravel()
    assert np.linalg.norm(data.values - expected) < 0.03 * np.linalg.norm(expected)


def test_a_ring_has_the_reference_levels():
    data = invscat.simulate(RING, SPEED_OF_LIGHT, [0, 60, 120], amplitude_only=True)
    np.testing.assert_allclose(20 * np.log10(data.values), [0.131, -8.282, -32.239], atol=0.05)


def test_a_tuned_network_reaches_the_bound_at_its_own_angle_only():
    def relative(**network):
        array = NetworkArray(4, 0.75, element="isotropic", **network)
        return np.pi * invscat.simulate(array, SPEED_OF_LIGHT, [90, 45, 30, 0]).values ** 2

    bound, tuned = relative(), relative(tuned_deg=45)
    np.testing.assert_allclose(bound, [5.6296, 9.1022, 2.8939, 32.6975], atol=1e-4)
    assert tuned[1] == pytest.approx(bound[1])
    assert (np.delete(tuned / bound, 1) < 0.999).all()
    assert (relative(network=0) < bound).all()


@pytest.mark.parametrize(
    ("array", "arguments", "cause"),
    [
        (ROW, {}, "frequencies or times"),
        (ROW, {"frequency_hz": []}, "at least one"),
        (ROW, {"frequency_hz": np.ones(10**4), "incidence_deg": np.ones(10**4)}, "at most"),
        (ROW, {"frequency_hz": SWEEP, "theta_deg": 0}, "takes no theta_deg"),
        (ROW, {"frequency_hz": SWEEP, "snr_db": -1e4}, "SNR"),
        (ROW, {"frequency_hz": SWEEP, "gain": 0}, "gain of 0"),
        (ROW, {"time_s": [0, 1e-9], "amplitude_only": True}, "real field"),
        (GRID, {"frequency_hz": SWEEP, "incidence_deg": 0}, "takes no incidence_deg"),
        (GRID, {"frequency_hz": SWEEP, "model": "sledge"}, "factorised or coupled"),
        (RING, {"time_s": [0, 1e-9]}, "takes no time_s"),
        ("row", {"frequency_hz": SWEEP}, "LinearArray"),
    ],
)
def test_what_cannot_be_simulated_is_refused(array, arguments, cause):
    with pytest.raises(invscat.InputError, match=cause):
        invscat.simulate(array, **arguments)
