"""Descriptions of fitted scenes, and their decks against nec2c. `scripts/make_data.py decks` runs it again."""

import json
import re
import shutil
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure

import forward
import invscat
from forward.constants import SPEED_OF_LIGHT
from invscat.estimate.result import Count, ScenePart
from invscat.estimate.target import illumination_of
from invscat.model.arrangement import Solver
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.problem import Problem, batch
from invscat.parts.cable import Cable, Junction
from invscat.parts.description import describe, negligible_effects
from invscat.parts.end_to_end import EndToEnd
from invscat.parts.fault import Fault
from invscat.parts.feeder import Driven, Feeder
from invscat.parts.ground import Ground
from invscat.parts.lattice import Lattice
from invscat.parts.load import LumpedLoad
from invscat.parts.mast import Mast
from invscat.parts.reflector import Reflector
from invscat.parts.unequal import Taper, Unequal
from invscat.parts.view import View
from invscat.parts.wire import DipoleElement
from invscat.report import plots
from invscat.report.stored_targets import decode_targets, encode_targets
from invscat.report.wire_arrays import with_target
from invscat.search.options import Options

STORED = Path(__file__).parents[2] / "data" / "decks" / "nec2c.json"
H = 0.05
SWEEP = np.linspace(1.0, 2.4, 7) * SPEED_OF_LIGHT / (2 * np.pi * H)
RESISTOR = LumpedLoad("resistive")
CABLE = {"cable_delay_s": 0.9e-9, "cable_ohm": 50, "cable_loss_db": 0.004, "cable_reflection": -0.6}
MAST = {"mast_x_m": -0.1, "mast_y_m": 0.03, "mast_half_length_m": 0.13, "mast_radius_m": 4e-4}
# The parts, the values that are not their priors' medians, and the views.
SCENES = {
    "fault_and_mast": ([RESISTOR, Lattice((5,), (3,)), Fault(1), Mast()], MAST, {"incidence_deg": [35, -20]}),
    "ground": (
        [LumpedLoad("series"), Ground()],
        {"inductance_h": 1e-8, "capacitance_f": 2e-12},
        {"incidence_deg": 30, "bistatic_deg": 24},
    ),
    "reflector": (
        [LumpedLoad("parallel"), Lattice((2,)), Reflector(5)],
        {},
        {"incidence_deg": 30, "elevation_deg": 15},
    ),
    "end_to_end": ([RESISTOR, EndToEnd()], {"spacing_m": 0.13, "gap_capacitance_f": -6e-14}, {"incidence_deg": 35}),
    "grid": (
        [RESISTOR, Lattice((2, 2))],
        {"spacing_x_m": 0.1, "spacing_y_m": 0.14},
        {"theta_deg": 25, "phi_deg": [0, 90]},
    ),
    "detuned": (
        [RESISTOR, Fault(2, "detuned")],
        {"fault_reactance_ohm": -60, "fault_length": 0.08},
        {"incidence_deg": 25},
    ),
    "cables": ([Cable(), Fault(0, "shorted")], CABLE | {"cable_phase_deg": 30}, {"incidence_deg": [40, 10]}),
    "lossy_junction": ([Junction()], CABLE | {"cable_loss_db": 1.5, "junction_ohm": 20}, {"incidence_deg": [40, 10]}),
    "junction_with_fault": ([Junction(), Fault(2)], CABLE | {"junction_ohm": 20}, {"incidence_deg": 40}),
    "yagi": ([Driven(1), Unequal()], {"spacing_m": 0.045, "size_trend": -0.05, "gap_1": 0.2}, {"incidence_deg": 50}),
    "log_periodic": (
        [Feeder(False, True, True), Taper(), Lattice((4,))],
        {"spacing_m": 0.03, "size_trend": -0.15},
        {"incidence_deg": 60},
    ),
    "feeder_with_gaps": (
        [Feeder(False), Taper(), Lattice((4,))],
        {"spacing_m": 0.03, "size_trend": -0.15, "gap_capacitance_f": 8e-14},
        {"incidence_deg": 60},
    ),
}


@cache
def scene(name):
    """A result that holds the scene, and the model's echo (view, frequency) in the order of the deck's views."""
    parts, values, views = SCENES[name]
    columns = np.broadcast_arrays(SWEEP, *(np.reshape(angle, (-1, 1)) for angle in views.values()))
    coordinates = dict(zip(["frequency_hz", *views], map(np.ravel, columns), strict=True))
    data = invscat.Measurement(np.ones(columns[0].size, complex), name="naïve", **coordinates)
    problem, model = Problem([Channel(data)], Options()), Model().with_(DipoleElement(), Lattice((3,)), View(), *parts)
    parameters = model.parameters(problem, {})
    stated = {"half_length_m": H, "radius_m": 1e-4, "spacing_m": 0.11, "gap_capacitance_f": 0.0, **values}
    point = {key: own[0] for key, own in parameters.values(parameters.locate(stated)[None]).items()}
    point |= {key: value for key, value in stated.items() if key in point or key == "gap_capacitance_f"}
    target = describe(problem, model, point | negligible_effects(problem, model, point))
    lit = illumination_of(SimpleNamespace(problem=problem, model=model, point=point))
    echo = model.field(problem, problem.channels[0], batch(point), Solver(converged=True)).reshape(-1, len(SWEEP))
    looks = model.arrangement(problem, problem.channels[0], batch(point)).looks[0][:, 0, :: len(SWEEP)].T
    order = [np.argmax(looks @ look) for look in lit["looks"][:, 0]]
    found = {part.name: ScenePart(1.0, part.label, {}) for part in model.parts if part.name}
    known = {"elements": "wire", "measurements": (data,), "scene": found, "target": target, "illumination": lit}
    known["missing"] = tuple(slot + 1 for slot in model.layout.missing)
    return invscat.Characterization("array", Count(model.count, 1.0), {}, **known), echo[order]


def in_the_decks_frame(result, echo):
    """With a ground plane, the deck's origin lies on it."""
    height = result.target.ground.heights([0, 0, 0]) if result.target.ground else 0
    paths = result.illumination["looks"][..., 0].sum(axis=1) * height
    return echo * np.exp(2j * np.pi * np.outer(paths, SWEEP) / SPEED_OF_LIGHT)


def solved(result):
    """The description's echo (view, frequency), with both antennas polarized along the wires."""
    x, y, z = np.moveaxis(result.illumination["looks"], -1, 0)
    (azimuth, elevation), wire = (np.arctan2(y, x), np.arcsin(z)), result.target.wires[0]
    across = np.stack([-np.sin(azimuth), np.cos(azimuth), 0 * x], axis=-1)
    along = np.stack([across, np.cross(result.illumination["looks"], across)], axis=-2) @ np.subtract(
        wire.end, wire.start
    )
    along /= np.linalg.norm(along, axis=-1, keepdims=True)
    (a, b), (c, d) = np.degrees([azimuth.T, elevation.T])[..., None]
    matrix = forward.scattering_matrix(
        result.target, SWEEP, a, elevation_deg=c, observation_deg=b, observation_elevation_deg=d
    )
    return np.einsum("vr,vfrt,vt->vf", along[:, 1], matrix, along[:, 0])


def cards(deck):
    return [line for line in deck.splitlines() if not line.startswith("CM")]


def run_nec2c(deck, folder):
    """√σ (view, frequency) along the wires, which each pattern's angles fix as its wave's do."""
    (folder / "in").write_text(deck)
    subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=folder, check=True, timeout=60)
    lines = [
        table.split("DEGREES\n", 1)[1].split("\n")[0]
        for table in (folder / "out").read_text().split("RADIATION PAT")[1:]
    ]
    table = np.array([line.split()[:2] + line.split()[-4:] for line in lines], dtype=float)
    (theta, phi), ends = np.radians(table[:, :2].T), np.array(cards(deck)[1].split()[3:9], dtype=float)
    units = [
        [np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)],
        [-np.sin(phi), np.cos(phi), 0 * phi],
    ]
    along = (ends[:3] - ends[3:]) @ np.array(units)
    fields = (table[:, 2::2] * np.exp(1j * np.radians(table[:, 3::2]))).T
    echo = np.sqrt(4 * np.pi) * np.sum(fields * along, axis=0) / np.linalg.norm(along, axis=0)
    sweeps = [int(card.split()[2]) for card in cards(deck) if card.startswith("FR")]
    return echo.reshape(len(sweeps), -1) if sweeps[0] > 1 else echo.reshape(len(sweeps), -1).T


def distance(one, other):
    return np.linalg.norm(one - other) / np.linalg.norm(other)


@pytest.mark.parametrize("name", SCENES)
def test_the_description_echoes_as_the_model_does_also_when_saved_or_rebuilt_from_arrays(name):
    result, echo = scene(name)
    assert distance(own := solved(result), echo) < 0.02
    reopened = decode_targets(encode_targets({"target": [result.target]}))["target"][0]
    assert invscat.export_nec(replace(result, target=reopened)) == invscat.export_nec(result)
    assert distance(solved(with_target(result, result.wires)), own) < 1e-3
    assert {"views", "simplified", "left_out", "faults"} <= set(result.wires)


def test_a_network_that_was_saved_as_a_matrix_is_solved_saved_and_exported():
    result, echo = scene("junction_with_fault")
    arrays, junction = result.wires, forward.Junction(CABLE["cable_delay_s"], 20)
    ohms = junction.impedances(SWEEP, [None] * 3) + arrays["load_ohm"].T[:, None] * np.eye(3)
    old = with_target(result, arrays | {"load_ohm": 0 * arrays["load_ohm"], "network_siemens": np.linalg.inv(ohms)})
    old = replace(old, target=decode_targets(encode_targets({"": [old.target]}))[""][0])
    assert distance(solved(old), echo) < 0.02
    np.testing.assert_allclose(old.wires["network_siemens"], np.linalg.inv(ohms), atol=1e-7)
    assert invscat.export_nec(old).count("\nNT ") == 3 * len(SWEEP)


@pytest.mark.parametrize(
    ("name", "ports"),
    [
        ("fault_and_mast", "1 3 5"),
        ("cables", "2 3"),
        ("lossy_junction", "junction"),
        ("yagi", "2"),
        ("log_periodic", "4"),
    ],
)
def test_ports_are_where_the_feeds_are(name, ports):
    assert [port.terminals for port in scene(name)[0].target.ports] == ports.split()


def test_a_detuned_element_has_its_own_length_in_the_drawing_and_the_deck():
    result = scene("detuned")[0]
    in_the_deck = [float(card.split()[8]) for card in cards(invscat.export_nec(result)) if card[:2] == "GW"]
    heights = plots.plot_scene(result, Figure().subplots()).lines[1].get_ydata().reshape(-1, 3)
    assert in_the_deck == pytest.approx(H * np.exp([0, 0, 0.08]))
    assert (heights[:, 1] - heights[:, 0]) / 2 == pytest.approx(in_the_deck)


def test_a_yagi_transmits_along_its_boom_and_nec2c_agrees(tmp_path):
    result, hz = scene("yagi")[0], SWEEP[2]
    forward_, broadside, back = result.transmit_pattern(hz, [90, 0, -90])[0]
    assert forward_ == pytest.approx(1) and max(broadside, back) < 0.3
    if shutil.which("nec2c"):
        (tmp_path / "in").write_text(invscat.export_nec(result, transmit=True))
        subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=tmp_path, check=True, timeout=60)
        table = (tmp_path / "out").read_text().split("RADIATION PAT")[3]
        gain = float(re.search(r"(?m)^ +90.00 +90.00 +\S+ +\S+ +(\S+)", table)[1])
        assert forward.transmit(result.target, hz).gain_dbi(90) == pytest.approx(gain, abs=0.2)


@pytest.mark.parametrize("name", SCENES)
def test_nec2c_gave_back_the_fitted_echo(name):
    (result, echo), stored = scene(name), json.loads(STORED.read_text())[name]
    assert max(map(len, invscat.export_nec(result).splitlines())) <= 80
    for card, was in zip(cards(invscat.export_nec(result)), stored["cards"], strict=True):
        assert card[:2] == was[:2]
        assert list(map(float, card.split()[1:])) == pytest.approx(list(map(float, was.split()[1:])), 1e-5, 1e-13)
    assert distance(np.array(stored["real"]) + 1j * np.array(stored["imag"]), in_the_decks_frame(result, echo)) < 0.025


@pytest.mark.skipif(not shutil.which("nec2c"), reason="needs nec2c")
@pytest.mark.parametrize("name", ["ground", "lossy_junction"])
def test_nec2c_runs_the_deck(name, tmp_path):
    result, echo = scene(name)
    assert distance(run_nec2c(invscat.export_nec(result), tmp_path), in_the_decks_frame(result, echo)) < 0.025


def test_a_deck_is_short_where_it_can_be_and_says_what_it_is():
    deck = invscat.export_nec(scene("cables")[0], segments=11)
    names = [card[:2] for card in cards(deck)]
    assert (names.count("FR"), names.count("TL"), names.count("NT")) == (2, 4, 0)
    assert "GW 3 11 " in deck and "element 1 shorted" in deck
    assert deck.isascii() and max(map(len, deck.splitlines())) <= 80
    assert "an equivalent of the reflector" in invscat.export_nec(scene("reflector")[0])


@pytest.mark.parametrize(
    ("change", "segments", "message"),
    [
        ({}, 10, "odd number"),
        ({"target": None}, None, "saved before"),
        ({"target": None, "elements": "equivalent dipole"}, None, "only ring like dipoles"),
        ({"target": None, "verdict": "unexplained", "count": Count(None)}, None, "verdict is unexplained"),
    ],
)
def test_refusals(change, segments, message, tmp_path):
    with pytest.raises(invscat.InputError, match=message):
        invscat.export_nec(replace(scene("yagi")[0], **change), tmp_path / "deck.nec", segments=segments)
    assert not any(tmp_path.iterdir())
