"""The macro solver against the whole mesh, its own differences, and reciprocity."""

from dataclasses import replace

import numpy as np
import pytest

import forward
from forward.constants import SPEED_OF_LIGHT
from forward.macro import system as macro
from forward.macro.shapes import DELTA_LOOP, DIPOLE, ROUND_LOOP, SQUARE_LOOP, TUBE
from forward.macro.tables import Table
from forward.moments.antennas import Antennas

K, AZIMUTH = np.linspace(0.9, 2.4, 7), np.linspace(-75, 75, 6)
SHAPES = (DIPOLE, SQUARE_LOOP, TUBE, ROUND_LOOP)


def antenna(polarization, elevation=20.0, azimuth=AZIMUTH, distance=None):
    toward, fields = Antennas(np.c_[azimuth, 0 * azimuth + elevation]).axes
    return macro.Antenna(toward.T[:, None], fields[:, polarization].T[:, None], distance and np.full((1, 1), distance))


def drawn(seed, shapes=SHAPES, **changes):
    random = np.random.default_rng(seed)
    pose = random.uniform([-0.3] * 3 + [-3, -3, 0.85, 1e-3], [0.3] * 3 + [3, 3, 1.15, 5e-3], (4, 7))
    pose[:, 1] += 2.6 * np.arange(4) - 4
    tables = tuple(Table.reaching(shape, 3.0, False, True) for shape in shapes)
    load = random.uniform(0, 100, (4, 1)) + 0j * K
    return replace(macro.System(tables, pose, load, K, [antenna(1), antenna(0)]), **changes)


def as_target(system):
    elements = [
        table.shape.element(str(n), *pose[5:], load[0])
        .moved(turn_deg=(np.degrees(pose[4]), 0, 0))
        .moved(pose[:3], turn_deg=(0, 0, np.degrees(pose[3])))
        for n, (table, pose, load) in enumerate(zip(system.tables, system.pose, system.load, strict=True))
    ]
    return forward.Target(elements, ground=system.ground and forward.GroundPlane((1, 0, 0), (-system.ground, 0, 0)))


def relative(one, other):
    return np.linalg.norm(one - other) / np.linalg.norm(other)


@pytest.mark.parametrize(
    ("seed", "shapes", "ground"), [(0, SHAPES, None), (1, SHAPES, 1.9), (2, (DELTA_LOOP, DIPOLE) * 2, None)]
)
def test_any_shapes_in_any_pose_echo_as_on_their_whole_mesh(seed, shapes, ground):
    system, frequency = drawn(seed, shapes, ground=ground), K[:, None] * SPEED_OF_LIGHT / (2 * np.pi)
    whole = forward.scattering_matrix(as_target(system), frequency, AZIMUTH, elevation_deg=20)[..., 0, 1]
    assert relative(system.echoes()[0], whole) < 0.01


def test_two_even_currents_hold_a_yagi_with_a_close_director():
    pose = np.array([(0, y, 0, 0, 0, h, 0.004) for y, h in ((0, 1.03), (0.8, 1), (1.02, 0.92), (1.9, 0.9), (2.8, 0.9))])
    table = Table.reaching(DIPOLE, 3.0, True, False)
    yagi = macro.System((table,) * 5, pose, np.array([[0], [50], [0], [0], [0]]) + 0j * K, K, [antenna(1, 0)])
    whole = forward.scattering_matrix(as_target(yagi), K[:, None] * SPEED_OF_LIGHT / (2 * np.pi), AZIMUTH)[..., 1, 1]
    assert table.count == 2
    assert relative(yagi.echoes()[0], whole) < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_it_is_reciprocal_with_a_network_and_near_antennas(seed):
    ohms = np.random.default_rng(seed).uniform(0, 60, (len(K), 4, 4)) * (1 + 1j)
    antennas = [antenna(1, distance=15.0), antenna(0, -10, AZIMUTH[::-1], 20.0)]
    system = drawn(seed, network=ohms + ohms.swapaxes(1, 2), antennas=antennas)
    assert relative(replace(system, antennas=antennas[::-1]).echoes(), system.echoes()) < 1e-9


def test_first_order_changes_are_those_of_a_new_solve(monkeypatch):
    monkeypatch.setattr(macro, "_MOST_NUMBERS_AT_ONCE", 12_000)
    ohms = np.ones((len(K), 4, 4)) * 20j
    system, random = drawn(4, ground=1.9, network=ohms), np.random.default_rng(0)
    nearby = [replace(system, pose=system.pose + 1e-7 * random.normal(size=(4, 1)) * column) for column in np.eye(7)]
    nearby += [replace(system, load=system.load + 1e-4j * np.arange(4)[:, None]), replace(system, ground=1.9 + 1e-6)]
    nearby += [replace(system, network=ohms + 1e-4), replace(system, antennas=[antenna(1, 20 + 1e-5), antenna(0)])]
    echo, *changed = system.echoes(nearby)
    for one, other in zip(changed, nearby, strict=True):
        assert relative(one - echo, other.echoes()[0] - echo) < 2e-3


def test_a_dipole_resonates_where_the_wire_model_has_it():
    x = Table.reaching(DIPOLE, 3.0, True, False).resonance(np.array([1e-3]))[0]
    assert x * SPEED_OF_LIGHT / (2 * np.pi) == pytest.approx(forward.resonance(forward.Wire(1.0, 1e-3)), rel=1e-3)
