"""Simulated measurements against stored nec2c output, printed tables and the definitions of gain, range and SNR."""

import json
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import forward
import invscat
from forward.constants import SPEED_OF_LIGHT
from forward.planar import Dipole
from invscat.model.parameters import Parameter
from invscat.model.part import Part, Stage
from invscat.model.priors import Uniform
from invscat.search.catalogue import ARRAY_PARTS, GEOMETRIES
from invscat.simulation import NetworkArray
from invscat.simulation.scene_parts import name_of, optional_kinds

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
        (ROW, {"time_s": [0, 1e-9], "scene": {"ground": True}}, "only in free space"),
        (ROW, {"frequency_hz": SWEEP, "elevation_deg": 90}, "between -90 and 90"),
        (ROW, {"frequency_hz": SWEEP, "incidence_deg": 120, "scene": {"ground": True}}, "behind the ground"),
        (ROW, {"frequency_hz": 5e8, "scene": {"strays": 2}}, "needs a sweep"),
        (GRID, {"frequency_hz": SWEEP, "incidence_deg": 0}, "takes no incidence_deg"),
        (GRID, {"frequency_hz": SWEEP, "model": "sledge"}, "factorised or coupled"),
        (RING, {"time_s": [0, 1e-9]}, "takes no time_s"),
        ("row", {"frequency_hz": SWEEP}, "LinearArray"),
    ],
)
def test_what_cannot_be_simulated_is_refused(array, arguments, cause):
    with pytest.raises(invscat.InputError, match=cause):
        invscat.simulate(array, **arguments)


def distance(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def stored_scene(name):
    case = json.loads((Path(__file__).parents[1] / "data/scenes/nec2c.json").read_text())[name]
    return case, np.array(case["real"]) + 1j * np.array(case["imag"])


MAST = {"mast_x_m": -0.09, "mast_y_m": 0.02, "mast_half_length_m": 0.16, "mast_radius_m": 1.5e-3}
SCREEN = {"reflector_distance_m": 0.05, "reflector_overhang_m": 0.05, "reflector_height_m": 0.07}


@pytest.mark.parametrize(
    ("name", "count", "load", "scene"),
    [
        ("ground", 5, 73, {"ground_distance_m": 0.05}),
        ("near", 5, 50, {"distance_m": 0.66}),
        ("elevation", 5, 0, {}),
        ("elevation", 5, 0, {"mast": False}),
        ("mast", 4, 50, MAST),
        ("screen", 3, 73, SCREEN | {"reflector_radius_m": 1.4e-4, "reflector_rods": 9, "reflector_loss_ohm": 0}),
        ("bistatic_ground", 4, 50, {"ground_distance_m": 0.04}),
    ],
)
def test_a_row_in_a_scene_agrees_with_nec2c(name, count, load, scene):
    case, expected = stored_scene(name)
    one, other = case["incidence_deg"], case["observation_deg"]
    view = {"incidence_deg": (one + other) / 2, "bistatic_deg": other - one, "elevation_deg": case["elevation_deg"]}
    data = invscat.simulate(
        forward.LinearArray(count, 0.11, 0.05, 1e-4, load), case["frequency_hz"], **view, scene=scene
    )
    assert distance(data.values, expected) < 0.015


def test_a_row_end_to_end_agrees_with_nec2c():
    case, expected = stored_scene("end_to_end")
    row = forward.LinearArray(4, 0.125, 0.05, 1e-4, 50)
    assert (
        distance(invscat.simulate(row, case["frequency_hz"], 40, scene={"end_to_end": True}).values, expected) < 0.015
    )


def test_a_forward_scene_agrees_with_nec2c():
    case, expected = stored_scene("combined")
    scene = forward.Scene(forward.WireArray([forward.Wire(**wire) for wire in case["wires"]]), case["ground_distance"])
    data = invscat.simulate(scene, case["frequency_hz"], -32, elevation_deg=14, scene={"distance_m": 0.7})
    assert distance(data.values, expected) < 0.015


def test_parts_combine_as_the_same_wires_do_in_a_forward_scene():
    row = forward.LinearArray(5, 0.3, 0.15, 3e-4, 72)
    mast = {"mast_x_m": -0.12, "mast_y_m": 0.2, "mast_half_length_m": 0.4, "mast_radius_m": 4e-3}
    scene = mast | {"ground_distance_m": 0.3, "distance_m": 2.5, "missing": [2], "faulty": 4}
    data = invscat.simulate(row, SWEEP[::4], [-35, 10], elevation_deg=[0, 15], polarization_deg=[0, 60], scene=scene)
    first, _, third, fourth, fifth = row.wires
    wires = [first, third, replace(fourth, load=forward.OPEN), fifth, forward.Wire(0.4, 4e-3, x=-0.12, y=0.2)]
    built = forward.Scene(forward.WireArray(wires), 0.3)
    echo = forward.scene_echo(
        built, data.frequency_hz, data.incidence_deg, elevation_deg=data.elevation_deg, distance=2.5
    )
    assert distance(data.values, echo * np.cos(np.radians(data.polarization_deg)) ** 2) < 0.003


def test_a_grid_over_ground_is_that_of_a_forward_scene():
    data = invscat.simulate(
        GRID, 4.8e8, theta_deg=[0, 25, 50], phi_deg=[0, 30, 90], scene={"ground_distance_m": 0.15, "missing": 2}
    )
    wires = [forward.Wire(0.15, 3e-4, 50, y=y, z=x) for y in GRID.y for x in GRID.x]
    theta, phi = np.radians([data.theta_deg, data.phi_deg])
    incidence, elevation = np.degrees([np.arctan(np.tan(theta) * np.sin(phi)), np.arcsin(np.sin(theta) * np.cos(phi))])
    built = forward.Scene(forward.WireArray(wires[:1] + wires[2:]), 0.15)
    assert distance(data.values, forward.scene_echo(built, 4.8e8, incidence, elevation_deg=elevation)) < 0.003


YAGI = {"positions_m": [0.1, 0.22, 0.3, 0.45], "half_lengths_m": [0.165, 0.152, 0.14, 0.137]}
FOUR = replace(ROW, count=4)
LINE = {"line_ohm": 75, "loss_db": 0.4, "loss_at_hz": SWEEP.mean()}
CABLE = {"cable_delay_s": 2.3e-9, "cable_ohm": 75, "cable_loss_db": 0.4}
STUB = forward.CableLoad(0.07 / SPEED_OF_LIGHT, 0, line_ohm=120)


def wires_at(places, lengths, loads, radii=(3e-4,) * 4):
    middle = (places[0] + places[-1]) / 2
    each = zip(lengths, radii, loads, places, strict=True)
    return forward.WireArray([forward.Wire(h, radius, load, y=y - middle) for h, radius, load, y in each])


def tapered(ratio):
    sizes, gaps = ratio ** (np.arange(4) - 1.5), ratio ** np.arange(3)
    return wires_at(np.r_[0, np.cumsum(0.3 * gaps / gaps.mean())], 0.15 * sizes, [0.1] * 4, 3e-4 * sizes)


def four_with(loads, lengths=(0.15,) * 4):
    return wires_at(FOUR.positions, lengths, loads)


# 40 Ω where βh is 1.5.
COIL = forward.SeriesRLC(72, 40 * 0.15 / (1.5 * SPEED_OF_LIGHT))


@pytest.mark.parametrize(
    ("scene", "wires", "network"),
    [
        (CABLE | {"cable_reflection": -0.5}, four_with([forward.CableLoad(2.3e-9, 25, **LINE)] * 4), None),
        ({"cable_delay_s": 2e-9, "cable_loss_db": 0}, four_with([forward.CableLoad(2e-9, 72)] * 4), None),
        (CABLE | {"junction_ohm": 20}, four_with([0] * 4), forward.Junction(2.3e-9, 20, **LINE)),
        (CABLE | {"feed": True}, four_with([0] * 4), forward.Junction(2.3e-9, 72, **LINE)),
        (YAGI | {"driven": 2}, wires_at(*YAGI.values(), [0.1, 72.1, 0.1, 0.1]), None),
        (
            {"taper_ratio": 0.85, "radius_taper": 1, "feeder_ohm": 120, "feeder_end": "last", "feeder_stub_m": 0.07},
            tapered(0.85),
            forward.Feeder(120, crossed=True, first=STUB, last=72),
        ),
        (
            {"feeder_ohm": 200, "feeder_crossed": False, "feeder_velocity": 0.8, "feeder_load_ohm": 50},
            four_with([0.1] * 4),
            forward.Feeder(200, first=50, velocity_factor=0.8),
        ),
        (
            {"faulty": 2, "fault_reactance_ohm": 40, "fault_length": -0.05},
            four_with([72, COIL, 72, 72], 0.15 * np.exp([0, -0.05, 0, 0])),
            None,
        ),
        (
            {"faulty": [4, 1], "fault_state": ["open", "shorted"]},
            replace(ROW, count=5, load=[0, 72, 72, forward.OPEN, 72]),
            None,
        ),
    ],
    ids=["cable", "cable to the load", "feed", "feed to the load", "yagi", "taper", "feeder", "detuned", "two faults"],
)
def test_wiring_and_faults_are_those_of_a_forward_scene(scene, wires, network):
    data = invscat.simulate(replace(ROW, count=len(wires.wires)), SWEEP[::2], 35, scene=scene)
    assert distance(data.values, forward.scene_echo(forward.Scene(wires, network=network), SWEEP[::2], 35)) < 0.003


def test_printed_elements_are_an_array_factor_times_a_pole():
    scene, angles = {"ringing_hz": 4e8, "ringing_q": 8}, np.linspace(-40, 40, 9)
    data = invscat.simulate(ROW, SWEEP, angles, scene=scene)
    tuning = SWEEP / 4e8
    broadside = 3 * tuning**2 / (8 * (1 - tuning**2) + 1j * tuning)
    assert distance(data.values.reshape(9, -1)[4], broadside) < 1e-6
    boards = [invscat.simulate(ROW, SWEEP, angles, scene=scene | {"board_width_m": w}).values for w in (1.0, 1.3)]
    assert min(distance(boards[0], data.values), distance(*boards)) > 0.1


@pytest.mark.parametrize("name", [name_of(kind) for kind in optional_kinds() if kind.name != "board"])
def test_every_part_has_defaults_that_change_the_echo(name):
    row, needs = replace(ROW, spacing=0.4), {"half_lengths_m": [0.15] * 3} if name == "driven" else {}
    plain, changed = (
        invscat.simulate(row, SWEEP[::4], 30, scene=needs | {name: is_there}).values for is_there in (False, True)
    )
    assert distance(plain, invscat.simulate(row, SWEEP[::4], 30).values) < 0.003
    assert 0.01 < distance(changed, plain) < 10


def test_a_new_kind_of_part_needs_only_its_line_in_the_catalogue(monkeypatch):
    @dataclass(frozen=True)
    class Radome(Part):
        role = name = "radome"
        stage = Stage.SURROUNDINGS
        takes_priors = ("radome_transmission",)

        def parameters(self, problem, model, start):
            return {"radome_transmission": Parameter(Uniform(0.6, 1.0))}

        def arrange(self, arrangement):
            arrangement.factor = arrangement.factor * arrangement.values["radome_transmission"][:, None]

    monkeypatch.setattr("invscat.simulation.scene_parts.ARRAY_PARTS", (*ARRAY_PARTS, Radome))
    monkeypatch.setitem(GEOMETRIES, "linear", replace(GEOMETRIES["linear"], parts=(*ARRAY_PARTS, Radome)))
    scenes = ({"radome": False}, {"radome": True}, {"radome_transmission": 0.5})
    bare, usual, stated = (invscat.simulate(ROW, SWEEP, scene=scene).values for scene in scenes)
    np.testing.assert_allclose([usual, stated], [0.8 * bare, 0.5 * bare])


def test_scatter_follows_its_seed_and_its_size():
    def change(seed, metres):
        scene = {"place_scatter_m": metres, "size_scatter": 0}
        return invscat.simulate(ROW, SWEEP, 30, scene=scene, seed=seed).values - exact

    exact = invscat.simulate(ROW, SWEEP, 30, scene={"scatter": False}).values
    np.testing.assert_array_equal(change(1, 1e-3), change(1, 1e-3))
    assert distance(change(1, 2e-3), 2 * change(1, 1e-3)) < 0.05
    assert distance(change(2, 1e-3), change(1, 1e-3)) > 0.3


def test_a_stray_echo_has_its_level_and_range_and_stays_put_as_the_target_turns():
    scenes = ({"strays": 0}, {"stray_offsets_m": 1.2, "stray_level_db": -12})
    plain, cluttered = (invscat.simulate(ROW, SWEEP, [10, 40], range_m=2, scene=scene) for scene in scenes)
    stray = (cluttered.values - plain.values) * np.exp(4j * np.pi * plain.frequency_hz * 3.2 / SPEED_OF_LIGHT)
    np.testing.assert_allclose(stray, stray[0])
    assert 20 * np.log10(np.linalg.norm(stray) / np.linalg.norm(plain.values)) == pytest.approx(-12)


@pytest.mark.parametrize(
    ("array", "scene", "cause"),
    [
        (ROW, "ground", "maps names to values"),
        (ROW, {"ground_distance": 0.1}, "did you mean 'ground_distance_m'"),
        (ROW, {"ground": 0.1}, "true or false"),
        (ROW, {"distance_m": np.nan}, "must be a number"),
        (ROW, {"ground_distance_m": -0.1}, "above zero"),
        (ROW, {"ground_distance_m": 1e-4}, "touches"),
        (ROW, {"ground": True, "reflector": True}, "not both"),
        (ROW, {"distance_m": 0.2}, "among the wires"),
        (ROW, {"mast_x_m": 0}, "then the mast"),
        (ROW, {"mast_half_length_m": 40}, "in metres"),
        (ROW, {"end_to_end": True}, "touch"),
        (ROW, {"missing": [1]}, "not a row's ends"),
        (ROW, {"missing": 2, "faulty": 2}, "not missing"),
        (ROW, {"fault_state": "broken"}, "open or shorted"),
        (ROW, {"size_scatter": 2}, "write 1 %"),
        (ROW, {"strays": 2, "stray_offsets_m": [1]}, "lists 1"),
        (replace(ROW, count=65), {"scatter": True}, "not modelled for a row of 65"),
        (ROW, {"faulty": [1, 2]}, "fewer than half"),
        (ROW, {"faulty": 1, "fault_state": ["open", "open"]}, "give one, or one each"),
        (ROW, {"fault_length": 5}, "write 5 %"),
        (ROW, {"cable_reflection": 0.5, "junction_ohm": 50}, "cable or feed, not both"),
        (ROW, {"cable_reflection": 1.5}, "from -1"),
        (replace(ROW, load=50j), {"cable": True}, "end in a resistance"),
        (ROW, {"driven": 2}, "give half_lengths_m"),
        (ROW, {"driven": 4, "unequal": True}, "from 1 to 3"),
        (ROW, {"feeder_end": "middle"}, "first or last"),
        (ROW, YAGI, "lists 4 values, but the count is 3"),
        (ROW, {"positions_m": [0, 0.3, 0.2]}, "must rise"),
        (ROW, {"positions_m": [0, 0.3, 0.31]}, "closer than the solver"),
        (FOUR, YAGI | {"taper_ratio": 0.9}, "drop it or positions_m"),
        (GRID, {"unequal": True}, "in a row"),
        (ROW, {"board": True}, "under printed elements"),
        (ROW, {"printed": True, "ground": True}, "modelled with wires"),
        (ROW, {"printed": True, "cable": True}, "cable is modelled with wires"),
        (replace(ROW, load=[0, 50, 0]), {"ground": True}, "share one load"),
        (forward.WireArray(ROW.wires), {"ground": True}, "forward.Scene"),
        (forward.Scene(ROW), {"mast": True}, "only distance_m"),
        (GRID, {"end_to_end": True}, "always lie"),
        (RING, {"ground": True}, "takes no scene"),
    ],
)
def test_a_scene_that_cannot_be_is_refused(array, scene, cause):
    with pytest.raises(invscat.InputError, match=cause):
        invscat.simulate(array, SWEEP, scene=scene)


def test_importing_the_simulator_leaves_the_estimator_out():
    code = "import sys, invscat.simulation; print([m for m in ('invscat.model', 'numba') if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("spacing", "ground"),
    [pytest.param(0.024, 0.15, marks=pytest.mark.slow), (0.06, 0.15), pytest.param(0.3, 0.015, marks=pytest.mark.slow)],
)
def test_close_wires_in_a_scene_are_simulated_on_their_whole_mesh(spacing, ground):
    row, sweep = forward.LinearArray(8, spacing, 0.15, 3e-4), np.linspace(4e8, 6e8, 21)
    simulated = invscat.simulate(row, sweep, 30, scene={"ground_distance_m": ground}).values
    whole = forward.scattering_matrix(forward.Scene(row, ground), sweep, 30, refinement=1)[:, 1, 1]
    assert np.linalg.norm(simulated - whole) < 0.01 * np.linalg.norm(whole)
