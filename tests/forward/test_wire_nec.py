"""The wire model against stored nec2c output (python scripts/make_data.py wire)."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import forward
from forward import OPEN, LinearArray, SeriesRLC, Wire, WireArray
from forward.loads import load_impedance

NEC = json.loads((Path(__file__).parents[1] / "data/wire/nec2c.json").read_text())
FREQUENCY = np.array(NEC["frequency_hz"])
GAP_SENSITIVE = ("reactive", "open")
ECHOES = [name for name in NEC["echoes"] if name not in GAP_SENSITIVE]


def build(stored, kind=LinearArray):
    if "wires" in stored:
        return WireArray([build(wire, Wire) for wire in stored["wires"]])
    load = stored["load"]
    return kind(**stored | {"load": SeriesRLC(*load) if isinstance(load, list) else OPEN if load == "open" else load})


def difference(ours, pairs):
    theirs = np.array(pairs) @ [1, 1j]
    return np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)


@pytest.mark.parametrize(
    ("name", "refinement"),
    [
        *((name, None) for name in ECHOES),
        # The general solver takes most of a second for each row of equal wires.
        *(pytest.param(name, 1, marks=[] if "irregular" in name else pytest.mark.slow) for name in ECHOES),
    ],
)
def test_echo(name, refinement):
    case = NEC["echoes"][name]
    ours = forward.bistatic(build(case["array"]), FREQUENCY, **case["view"], refinement=refinement)
    assert difference(ours, case["echo"]) < (0.015 if name == "600 ohm" else 0.01)


@pytest.mark.parametrize("name", ["240 ohm", "600 ohm", *GAP_SENSITIVE])
def test_one_shunt_capacitance_explains_every_high_load(name):
    case = NEC["echoes"][name]
    array = build(case["array"])
    shunted = replace(array, load=lambda f: 1 / (1 / load_impedance(array.load, f) + 2j * np.pi * f * 6.2e-15))
    assert difference(forward.bistatic(shunted, FREQUENCY, **case["view"]), case["echo"]) < 0.005


@pytest.mark.parametrize("name", NEC["currents"])
def test_currents(name):
    case = NEC["currents"][name]
    ours = forward.currents(build(case["array"]), **case["view"], heights=case["heights"])
    assert all(difference(*pair) < 0.015 for pair in zip(ours, case["amperes"], strict=True))


@pytest.mark.parametrize("name", NEC["impedances"])
def test_input_impedance(name):
    case = NEC["impedances"][name]
    ours, theirs = forward.input_impedance(build(case["array"]), FREQUENCY), np.array(case["ohms"]) @ [1, 1j]
    assert difference(ours[8:15], case["ohms"][8:15]) < 0.01
    assert np.linalg.norm(1 / ours - 1 / theirs) < 0.015 * np.linalg.norm(1 / theirs)


@pytest.mark.parametrize("case", NEC["resonances"], ids=lambda case: f"radius {case['radius']:g}")
def test_resonance(case):
    tolerance = 0.001 if case["radius"] < 0.005 * case["half_length"] else 0.006
    ours = forward.resonance(Wire(case["half_length"], case["radius"]))
    assert ours == pytest.approx(case["resonance_hz"], rel=tolerance)
