import math

import numpy as np
import pytest

from forward import OPEN, LinearArray, Wire, WireArray

ROW = {"count": 3, "spacing": 0.3, "half_length": 0.15, "radius": 3e-4}


def test_a_row_is_centred_on_the_origin_along_y():
    array = LinearArray(4, 0.5, 0.15, 3e-4, 72, gap=0.003)
    assert array.wires == tuple(Wire(0.15, 3e-4, 72, y=y, gap=0.003) for y in (-0.75, -0.25, 0.25, 0.75))
    assert array.wires[0].gap_ratio == pytest.approx(0.02)
    assert WireArray(iter(array.wires)).count == 4


@pytest.mark.parametrize("container", [list, tuple, np.array])
def test_each_wire_may_have_its_own_load(container):
    array = LinearArray(**ROW, load=container([0, 50j, OPEN]))
    assert [wire.load for wire in array.wires] == [0, 50j, OPEN]
    assert {array} == {LinearArray(**ROW, load=(0, 50j, OPEN))}


def test_numpy_scalars_serve_as_numbers():
    assert LinearArray(np.int64(3), np.float64(0.3), 0.15, 3e-4, np.array(72.0)) == LinearArray(**ROW, load=72)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"count": 0}, "count must be a whole number"),
        ({"count": 2.5}, "count must be a whole number"),
        ({"count": True}, "count must be a whole number"),
        ({"spacing": -0.3}, "spacing must be"),
        ({"spacing": 6e-4}, "overlap"),
        ({"half_length": math.inf}, "half_length must be"),
        ({"radius": "thin"}, "radius must be"),
        ({"radius": 0.1}, "is not a wire"),
        ({"load": [0, 50]}, "2 loads were given for 3 wires"),
        ({"load": [0, None, 50]}, "a load is a number"),
        ({"gap": 0}, "gap must be"),
        ({"gap": 0.2}, "from 0.0001 to 1 times the half-length"),
        ({"gap": 1e-10}, "from 0.0001 to 1 times the half-length"),
    ],
)
def test_impossible_rows(change, words):
    with pytest.raises(ValueError, match=words):
        LinearArray(**ROW | change)


@pytest.mark.parametrize("y", [math.nan, "1", 1j, [0, 1]])
def test_a_position_is_a_finite_number(y):
    with pytest.raises(ValueError, match="x, y and z must be finite"):
        Wire(0.15, 3e-4, y=y)


@pytest.mark.parametrize("wires", [[], [1, 2], Wire(0.15, 3e-4)])
def test_a_wire_array_needs_wires(wires):
    with pytest.raises(ValueError, match="one or more Wire"):
        WireArray(wires)


@pytest.mark.parametrize("place", [{}, {"x": 5e-4}, {"z": 0.3}, {"y": -3e-4, "z": -0.2}])
def test_wires_must_not_touch(place):
    with pytest.raises(ValueError, match="wires 1 and 3 touch"):
        WireArray([Wire(0.15, 3e-4), Wire(0.15, 3e-4, y=1), Wire(0.15, 3e-4, **place)])
