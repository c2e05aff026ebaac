"""A free layout's label, and the numbers that a comparison gives its elements."""

import pytest

import forward
from invscat.estimate.comparison.reference import numbered_along_rows
from invscat.model.model import Model
from invscat.parts.cable import Cable
from invscat.parts.free import Free, Group
from invscat.parts.load import LumpedLoad
from invscat.parts.rules import Anywhere, Row
from invscat.parts.wire import DipoleElement


@pytest.mark.parametrize(
    ("groups", "termination", "label"),
    [
        ([Group(Row(3))], LumpedLoad("short"), "3 unequal wires in a row"),
        ([Group(Row(3), are_alike=True), Group(Anywhere(1))], LumpedLoad("short"), "3 wires in a row and one wire"),
        ([Group(Row(3), are_alike=True)], LumpedLoad("short"), "3 wires in a row, shorted"),
        ([Group(Row(3))], Cable(), "3 unequal wires in a row, a cable on each"),
    ],
)
def test_a_lumped_load_is_named_only_where_all_elements_have_it(groups, termination, label):
    assert Model().with_(DipoleElement(), Free.of(*groups), termination).label == label


@pytest.mark.parametrize(("orientation_deg", "numbered"), [(10, [0, 1, 2, 4, 5, 9, 7]), (170, [2, 1, 0, 5, 4, 9, 7])])
def test_each_row_is_numbered_from_the_end_toward_minus_90_degrees(orientation_deg, numbered):
    layout = Free.of(Group(Row(3)), Group(Row(2)), Group(Anywhere(2)))
    wires = [forward.StraightWire((0, y, -0.2), (0, y, 0.2), 1e-3) for y in (0, 1, 2, 5, 4, 9, 7)]
    target = forward.Target([forward.Element(str(number), [wire]) for number, wire in enumerate(wires, 1)])
    elements = numbered_along_rows(target, layout, orientation_deg).elements
    assert [element.centre[1] for element in elements] == pytest.approx(numbered)
    assert [element.name for element in elements] == list("1234567")
