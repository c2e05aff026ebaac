"""A target's geometry in the forms that drawings need."""

from collections.abc import Sequence

import numpy as np

import forward
from forward.constants import RealArray
from invscat.estimate.outline import farthest_ends
from invscat.estimate.result import Answer
from invscat.report.scene_words import grid_columns


def lines_of(bodies: Sequence[forward.Element]) -> RealArray:
    """The bodies' lines, as (line, end, xyz) in metres."""
    return np.concatenate([np.zeros((0, 2, 3)), *(body.lines for body in bodies)])


def element_numbers(target: forward.Target) -> list[int]:
    """The number in each element's name, or else its place in the list from 1."""
    return [int(one.name) if one.name.isdecimal() else number for number, one in enumerate(target.elements, 1)]


def empty_slots(result: Answer) -> RealArray:
    """Lines (slot, end, xyz) where the missing elements would be, on the lattice that best fits the others."""
    if not (result.target and result.missing):
        return np.zeros((0, 2, 3))

    def terms(slots: Sequence[int]) -> RealArray:
        index = np.array(slots) - 1
        row, column = np.divmod(index, columns) if (columns := grid_columns(result)) else (0 * index, index)
        return np.column_stack([np.ones(len(index)), column, row])

    ends = np.reshape([farthest_ends(element) for element in result.target.elements], (-1, 6))
    lattice = np.linalg.lstsq(terms(element_numbers(result.target)), ends)[0]
    return (terms(result.missing) @ lattice).reshape(-1, 2, 3)
