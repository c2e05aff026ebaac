"""The solver for scenes, against nec2c, the general solver, image theory and its own differences."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import forward
from forward import LinearArray, Scene, Wire, WireArray, scene_derivatives, scene_echo
from forward.constants import SPEED_OF_LIGHT

NEC = json.loads((Path(__file__).parents[1] / "data/scenes/nec2c.json").read_text())
H = 0.05
SWEEP = np.linspace(0.5, 3.8, 15) * SPEED_OF_LIGHT / (2 * np.pi * H)

pytestmark = pytest.mark.filterwarnings("ignore:outside the thin-wire range")


def distance(one, other):
    return np.linalg.norm(one - other) / np.linalg.norm(other)


def scattered(seed, count=4):
    random = np.random.default_rng(seed)
    sizes = zip(H * random.uniform(0.7, 1.3, count), random.uniform(5e-5, 4e-4, count), strict=True)
    return WireArray(
        [
            Wire(h, a, random.uniform(0, 150), random.uniform(-0.03, 0.03), 0.08 * i, random.uniform(-0.04, 0.04))
            for i, (h, a) in enumerate(sizes)
        ]
    )


@pytest.mark.parametrize("name", NEC)
def test_within_one_per_cent_of_nec2c(name):
    case = NEC[name]
    scene = Scene(WireArray([Wire(**wire) for wire in case["wires"]]), case["ground_distance"])
    view = {key: case[key] for key in ("observation_deg", "elevation_deg", "distance")}
    echo = scene_echo(scene, case["frequency_hz"], case["incidence_deg"], **view)
    assert distance(echo, np.array(case["real"]) + 1j * np.array(case["imag"])) < 0.01


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("frequency", [SWEEP, SWEEP[::4]], ids=["compiled", "lapack"])
def test_agrees_with_the_general_solver(seed, frequency):
    array = scattered(seed)
    expected = forward.backscatter(array, frequency, 35, elevation_deg=25, refinement=1)
    assert distance(scene_echo(Scene(array), frequency, 35, elevation_deg=25), expected) < 3e-3


def test_a_uniform_row_takes_its_shortcut_to_the_same_echo():
    row = LinearArray(7, 0.09, H, 1e-4, 50)
    shuffled = WireArray([row.wires[i] for i in (3, 0, 6, 1, 5, 2, 4)])
    views = {"incidence_deg": [[20], [50]], "elevation_deg": 12, "distance": 2.0}
    short, plain = (scene_echo(Scene(array, 0.06), SWEEP, **views) for array in (row, shuffled))
    assert distance(short, plain) < 1e-9


def test_a_ground_plane_is_the_wires_images():
    array, depth = scattered(5), 0.09
    both = Scene(WireArray([*array.wires, *(replace(wire, x=-2 * depth - wire.x) for wire in array.wires)]))
    shift = np.exp(4j * np.pi * SWEEP / SPEED_OF_LIGHT * depth * np.cos(np.radians(30)))
    images = scene_echo(both, SWEEP, 30) - scene_echo(both, SWEEP, 150, observation_deg=30) / shift
    assert distance(scene_echo(Scene(array, depth), SWEEP, 30), images) < 1e-3
    assert not scene_echo(Scene(array, depth), SWEEP, 120).any()


def test_reciprocity_and_the_far_field_limit():
    scene = Scene(scattered(6), 0.1)
    there, back = (scene_echo(scene, SWEEP, a, observation_deg=b, distance=0.9) for a, b in ((10, -40), (-40, 10)))
    assert distance(there, back) < 1e-9
    assert distance(scene_echo(scene, SWEEP, 10, distance=1e5), scene_echo(scene, SWEEP, 10)) < 1e-3


@pytest.mark.parametrize("name", ["x", "y", "z", "half_length", "radius", "load", "ground_distance"])
@pytest.mark.parametrize("view", [{}, {"observation_deg": -15, "elevation_deg": 20, "distance": 1.0}], ids=str)
def test_derivatives_match_differences(name, view):
    array, step = scattered(7), 1e-2 if name == "load" else 1e-7

    def echo(change):
        if name == "ground_distance":
            return scene_echo(Scene(array, 0.12 + change), SWEEP, 40, **view)
        wires = list(array.wires)
        wires[2] = replace(wires[2], **{name: getattr(wires[2], name) + change})
        return scene_echo(Scene(WireArray(wires), 0.12), SWEEP, 40, **view)

    found = scene_derivatives(Scene(array, 0.12), SWEEP, 40, **view)
    derivative = found.ground_distance if name == "ground_distance" else getattr(found, name)[:, 2]
    assert distance(derivative, (echo(step) - echo(-step)) / (2 * step)) < 1e-5
    assert distance(found.echo, echo(0)) < 1e-9


def test_arguments_broadcast():
    scene = Scene(scattered(8))
    table = scene_echo(scene, SWEEP[:3, None], [10, 20])
    assert table[2, 1] == pytest.approx(scene_echo(scene, SWEEP[2], 20), rel=1e-3)
    assert scene_derivatives(scene, SWEEP[:3, None], [10, 20]).y.shape == (3, 2, 4)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Scene(Wire(H, 1e-4), 0.0), "behind the ground"),
        (lambda: Scene(Wire(H, 1e-4), float("nan")), "finite"),
        (lambda: Scene(Wire(H, 0.01)), "radii"),
        (lambda: scene_echo(Wire(H, 1e-4), 1e9), "expected a Scene"),
        (lambda: scene_echo(Scene(scattered(0)), 1e9, distance=0.1), "among the wires"),
    ],
)
def test_impossible_scenes_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
