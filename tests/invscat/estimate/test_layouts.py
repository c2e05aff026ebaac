"""Whole antennas and polarized rows, found blind in nec2c's data. scripts/stored/estimator_echoes.py has them."""

from pathlib import Path

import numpy as np
import pytest

import forward
import invscat

ECHOES = np.load(Path(__file__).parents[2] / "data" / "echoes" / "layouts.npz")
SWEEP_HZ = np.linspace(150e6, 600e6, 61)
ONLY_DIRECTION = dict.fromkeys(("mast", "reflector", "board", "unequal", "cable", "feed", "feeder", "fault"), False)


def measured(echo, frequency_hz, **where):
    noise = np.random.default_rng(0).normal(size=(echo.size, 2)) @ [1, 1j] * 0.03 * np.sqrt(np.mean(np.abs(echo) ** 2))
    values = 0.02j * (echo.ravel() + noise) * np.exp(-2j * np.pi * frequency_hz.ravel() * 2e-8)
    return invscat.Measurement(values, frequency_hz.ravel(), **{name: np.ravel(one) for name, one in where.items()})


def turned(name):
    frequency, azimuth = np.meshgrid(ECHOES["frequency_hz"], ECHOES["azimuth_deg"], indexing="ij")
    return measured(ECHOES[name], frequency, azimuth_deg=azimuth + 40)


def swept(name, channels=((0, 0), (0, 1), (1, 1)), antenna=((1, 0), (0, 1))):
    sent, received = np.transpose(channels)
    echo = (np.transpose(antenna) @ ECHOES[name] @ antenna)[:, received, sent]
    frequency, sent, received = np.broadcast_arrays(SWEEP_HZ[:, None], 90.0 * sent, 90.0 * received)
    where = {"incidence_deg": 0 * sent + 45, "polarization_deg": sent, "receive_polarization_deg": received}
    return measured(echo, frequency, **where)


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


def test_three_wires_that_are_no_row_are_mapped(only):
    """A small case from the wire solver, with the count stated."""
    wires = [forward.Wire(0.24, 1e-3, x=x, y=y) for x, y in ((0, 0), (0.5, 0), (0, 0.7))]
    frequency, azimuth = np.meshgrid(np.linspace(2e8, 4e8, 9), np.arange(0.0, 360, 15))
    run = measured(forward.backscatter(forward.WireArray(wires), frequency, azimuth), frequency, azimuth_deg=azimuth)
    result = invscat.characterize(run, quick=True, count=3, load="short", parts=only("unequal"))
    places = np.array([one.along_m.value + 1j * one.depth_m.value for one in result.element_map])
    assert sorted(np.abs(places - np.roll(places, 1))) == pytest.approx([0.5, 0.7, np.hypot(0.5, 0.7)], rel=0.005)
    assert holds(result.half_length_m, 0.24)


@pytest.mark.slow
def test_a_circle_round_a_mast_is_one_group_that_can_be_saved(tmp_path):
    result = invscat.characterize(turned("circle"), quick=True)
    (group,) = result.groups
    assert (result.count.value, group.layout, group.count) == (5, "circle", 5)
    assert result.count.probability > 0.9
    assert holds(group.spacing_m, 0.8 * np.sin(np.pi / 5))
    assert holds(group.resonance_hz, ECHOES["resonance_hz"][0])
    radii = [np.hypot(one.along_m.value, one.depth_m.value) for one in result.element_map]
    assert radii == pytest.approx([0.4] * 5, rel=0.005)
    assert result.scene["mast"].estimates["mast_half_length_m"].value == pytest.approx(0.8, rel=0.02)
    assert "5 like dipoles in a circle" in str(result)
    invscat.save(result, tmp_path / "result")
    assert invscat.load(tmp_path / "result").to_dict() == result.to_dict()


@pytest.mark.slow
def test_a_yagi_has_each_place_and_length_and_beams_along_its_boom():
    result = invscat.characterize(turned("yagi"), quick=True)
    assert result.count.value == 4
    order = slice(None, None, 1 if result.driven == 2 else -1)
    assert all(map(holds, result.half_lengths_m[order], (0.248, 0.238, 0.224, 0.22)))
    places = np.array([one.along_m.value for one in result.element_map[order]])
    assert np.abs(places - places[0]) == pytest.approx([0, 0.2, 0.28, 0.5], abs=0.003)
    forward_deg = 90 * np.sign(places[-1] - places[0])
    ahead, behind = result.transmit_pattern(3e8, [forward_deg, -forward_deg])[0]
    assert ahead > 0.99 > 4 * behind


@pytest.mark.slow
def test_a_lone_loop_is_no_wire():
    result = invscat.characterize(swept("loop", [(1, 1)]), quick=True, count=1, parts=ONLY_DIRECTION)
    assert result.groups[0].shape.endswith("loop")
    assert str(result).startswith("Single loop")


@pytest.mark.slow
def test_a_slant_is_the_dipoles_own_and_not_its_projection():
    result = invscat.characterize(swept("slanted"), quick=True, parts=ONLY_DIRECTION)
    (dipole,) = result.dipoles
    assert result.count.value == 3
    assert dipole.slant_deg.value == pytest.approx(125, abs=1)
    assert holds(dipole.resonance_hz, ECHOES["resonance_hz"][0])
    assert result.polarization_deg.value == pytest.approx(116.3, abs=1)
    assert result.transmit_polarization.hand == "linear"
    assert result.transmit_polarization.tilt_deg.value == pytest.approx(125, abs=1)


@pytest.mark.slow
def test_in_vv_alone_the_resonance_holds_and_the_channel_to_add_is_named():
    result = invscat.characterize(swept("slanted", [(1, 1)]), quick=True, count=3, parts=ONLY_DIRECTION)
    assert holds(result.resonance_hz, ECHOES["resonance_hz"][0])
    assert "HV" in result.dipoles[0].slant_deg.reason


@pytest.mark.slow
def test_with_leaky_antennas_the_slants_interval_still_holds():
    antenna = np.array([[1, 0.1j], [-0.1, 1]]) * [1, 1.26 * np.exp(0.52j)]
    result = invscat.characterize(swept("slanted", antenna=antenna), quick=True, count=3, parts=ONLY_DIRECTION)
    assert "leakage" in result.scene
    assert holds(result.dipoles[0].slant_deg, 125)


@pytest.mark.slow
def test_crossed_dipoles_count_once_and_have_a_hand_once_their_phase_is_stated():
    stated = {"priors": {"feed_phase_deg": 90}, "parts": ONLY_DIRECTION | {"ground": False}, "count": (2, 4)}
    result = invscat.characterize(swept("crossed"), quick=True, **stated)
    assert result.count.value == 3
    assert [one.slant_deg.value for one in result.dipoles] == pytest.approx([30, 120], abs=1)
    assert [one.resonance_hz.value for one in result.dipoles] == pytest.approx(ECHOES["resonance_hz"][1:], rel=0.015)
    assert result.resonance_hz.value is None
    assert result.transmit_polarization.hand in ("left", "right")
    assert result.transmit_polarization.axial_ratio_db.high < 3
