"""Small antennas for 300 MHz against nec2c's simulated answers, which `scripts/make_data.py antennas` stores."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import forward
from forward import (
    AdmittanceNetwork,
    Element,
    Gap,
    GroundPlane,
    LinearArray,
    Port,
    Scene,
    SeriesRLC,
    StraightWire,
    Target,
    TransmissionLine,
    Wire,
)

FILE = Path(__file__).parents[1] / "data" / "echoes" / "antennas.npz"
BAND_HZ, AZIMUTH_DEG, ELEVATION_DEG = np.linspace(1.8e8, 4.8e8, 11), np.array([10.0, 75, 160, 250]), 25.0


def segments(length):
    """About 8 mm each, and an odd number."""
    return 2 * round(length / 0.016) + 1


def chain(*points, feed=None, on=0, position=0.5, load=0.0, **material):
    """Wires through the points. Wire `on` has a gap of one of nec2c's segments."""
    wires = []
    for index, (start, end) in enumerate(pairwise(points)):
        gaps = [Gap(feed, position, 1 / segments(np.linalg.norm(np.subtract(end, start))), load)] if feed else []
        wires.append(StraightWire(start, end, 3e-4, gaps * (index == on), **material))
    return wires


def square(x, half, **options):
    return chain(*((x, half * y, half * z) for y, z in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))), **options)


def dipole(x, half, feed, **options):
    return Element(feed, chain((x, -half, 0), (x, half, 0), feed=feed, **options))


TURNS = np.linspace(0, 6 * np.pi, 37)
ANTENNAS = {
    "quad": Target([Element("1", square(0, 0.13, feed="a")), Element("2", square(-0.17, 0.14))], [Port("a")]),
    "folded": Target(
        [Element("1", chain((0, -0.23, 0), (0, 0.23, 0), (0, 0.23, 0.02), (0, -0.23, 0.02), (0, -0.23, 0), feed="a"))],
        [Port("a", termination=300)],
    ),
    "top-loaded": Target(
        [Element("1", chain((0, 0, 0), (0, 0, 0.12), (0.1, 0, 0.12), feed="a", position=0))],
        [Port("a")],
        surroundings=[Element("2", chain((0, 0, 0.12), (-0.05, 0.07, 0.14)))],
        ground=GroundPlane(),
    ),
    "helix": Target(
        [
            Element(
                "1",
                chain(
                    (0.16, 0, 0),
                    *zip(0.16 * np.cos(TURNS), 0.16 * np.sin(TURNS), 0.05 + 0.036 * TURNS, strict=True),
                    feed="a",
                ),
            )
        ],
        [Port("a", termination=150)],
        ground=GroundPlane(),
    ),
    "lossy": Target(
        [dipole(0, 0.23, "a", conductivity=3e6, load_per_metre=SeriesRLC(0, 1e-7), load=SeriesRLC(5, 1e-8))],
        [Port("a")],
    ),
    "wired": Target(
        [dipole(0, 0.26, "a"), dipole(0.15, 0.235, "b"), dipole(0.28, 0.21, "c")],
        [Port("c"), Port("a", 0.3j, termination=100)],
        [
            TransmissionLine(("b", "c"), 100, 0.13, crossed=True),
            AdmittanceNetwork(("a", "b"), [[0.004 - 0.01j, 0.008j], [0.008j, -0.006j]]),
        ],
    ),
}


def difference(value, reference):
    return np.linalg.norm(value - reference) / np.linalg.norm(reference)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ANTENNAS)
def test_echo_impedance_and_gain(name):
    target, stored = ANTENNAS[name], np.load(FILE)
    echo = forward.scattering_matrix(target, BAND_HZ[:, None], AZIMUTH_DEG, elevation_deg=ELEVATION_DEG)
    solved = forward.transmit(target, 3e8)
    allowed, ohms = 0.01, stored[f"{name} ohms"]
    if name == "top-loaded":
        # At a junction of three wires nec2c converges slowly: with six times these segments, it is 1.9 % from our
        # echo. The impedance is that of momwire 0.84's B-spline solver, at 45 segments a wire.
        allowed, ohms = 0.05, 21.76 + 28.14j
    assert difference(echo, stored[f"{name} echo"]) < allowed
    assert difference(solved.impedance_ohm[0], ohms) < 0.01
    assert (
        difference(*(10 ** (dbi / 20) for dbi in (solved.gain_dbi(AZIMUTH_DEG, ELEVATION_DEG), stored[f"{name} dBi"])))
        < 0.01
    )


@pytest.mark.parametrize(
    ("scene", "frequency", "view", "nec2c"),
    [
        (Scene(LinearArray(3, 0.024, 0.15, 3e-4)), 470e6, (30, 0), -0.116 - 0.577j),
        (Scene(Wire(0.15, 3e-4)), 2.8628e9, (0, 45), -0.0122 - 0.0028j),
        (Scene(LinearArray(2, 0.00675, 0.15, 3e-4)), 477e6, (30, 0), -0.121 - 0.555j),
    ],
    ids=["close", "long and aslant", "very close"],
)
def test_parallel_wires_beyond_the_tabulated_currents(scene, frequency, view, nec2c):
    for solve, target in ((forward.scene_echo, scene), (forward.backscatter, scene.array)):
        assert solve(target, frequency, view[0], elevation_deg=view[1]) == pytest.approx(nec2c, rel=0.01)


def test_a_wire_just_over_the_ground():
    """At this sharp resonance nec2c gives 0.777, 0.716 and 0.687 with 41, 81 and 161 segments."""
    assert 0.687 < abs(forward.scene_echo(Scene(Wire(0.15, 3e-4), ground_distance=0.015), 490e6)) < 0.716
