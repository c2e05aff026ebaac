"""Other poses in which a design gives the same echo, and so in which its elements cannot be told from each other."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from forward.constants import IndexArray, RealArray
from invscat.estimate.as_built.linearised import unit_of
from invscat.estimate.as_built.poses import AXES
from invscat.inference.fit import Fit
from invscat.parts.design.departures import Nominal
from invscat.parts.design.pose import SAME_DIRECTION, Pose, odds_of_standing

# Points this many wavelengths apart coincide, which is well inside any tolerance.
_ALIKE = 1e-3


Numberings = Sequence[tuple[float, IndexArray]]
"""Possible numberings, each as its probability and the true index of each of a fit's bodies."""


def numberings(fit: Fit) -> Numberings:
    """The numberings that the design's symmetries leave open. The fit's own comes first."""
    nominal, pose, options = unit_of(fit).nominal, fit.model.find(Pose), fit.problem.options
    assert pose is not None
    found: dict[tuple[int, ...], float] = {}
    own = np.arange(len(nominal.bodies))
    # A good unit has fixed the numbering, and the suspect is taken to stand as it did.
    for symmetry, order in [(np.eye(3), own), *(() if nominal.is_measured else symmetries(nominal))]:
        up, is_own = symmetry @ pose.up, np.allclose(symmetry, np.eye(3))
        is_stated_up = options.up is None or up @ AXES[options.up] > SAME_DIRECTION
        is_stated_turn = "orientation_deg" not in options.priors or not up @ pose.up > SAME_DIRECTION
        if is_own or (is_stated_up and is_stated_turn):
            found[tuple(order)] = found.get(tuple(order), 0.0) + odds_of_standing(up)
    return [(weight / sum(found.values()), np.array(order)) for order, weight in found.items()]


def symmetries(nominal: Nominal) -> Iterator[tuple[RealArray, IndexArray]]:
    """Every other rotation that takes the wires and their gaps onto themselves, and where it takes each body."""
    marks, owners = _marks(nominal)
    points, slack, tree = marks[:, :3], _ALIKE * nominal.wavelength, KDTree(marks)
    norms = np.linalg.norm(points, axis=1)
    first = points[norms.argmax()]
    second = points[np.linalg.norm(np.cross(points, first), axis=1).argmax()]
    if np.linalg.norm(np.cross(first, second)) < slack * norms.max():
        # All lies on one line, which can only be reversed.
        across = np.linalg.svd(first[None])[2][1]
        rotations = [2 * np.outer(across, across) - np.eye(3)]
    else:
        ones, others = (
            np.unique(points[np.abs(norms - np.linalg.norm(p)) < slack].round(9), axis=0) for p in (first, second)
        )
        pairs = np.argwhere(np.abs(ones @ others.T - first @ second) < 2 * slack * norms.max())
        rotations = [_frame(ones[one], others[other]).T @ _frame(first, second) for one, other in pairs]
    normal = np.zeros(3) if nominal.target.ground is None else np.array(nominal.target.ground.normal)
    for rotation in rotations:
        apart, nearest = tree.query(np.column_stack([points @ rotation.T, marks[:, 3:]]))
        if apart.max() < 3 * slack and np.allclose(rotation @ normal, normal, atol=0.01) and np.trace(rotation) < 2.999:
            order = np.arange(len(nominal.bodies))
            order[owners] = owners[nearest]
            yield rotation, order


def _marks(nominal: Nominal) -> tuple[RealArray, IndexArray]:
    """The wires' ends and the gaps, as places from the centre and a number that tells their kind; and their bodies."""
    fed, rows = {port.terminals for port in nominal.target.ports}, []
    for index, body in enumerate(nominal.bodies):
        for wire in body.wires:
            rows += [(*end, wire.radius, index) for end in (wire.start, wire.end)]
            rows += [
                (*wire.at(gap.position), -nominal.wavelength * (1 + (gap.name in fed)), index) for gap in wire.gaps
            ]
    table = np.array(rows)
    return table[:, :4] - np.append(nominal.centre, 0), table[:, 4].astype(np.intp)


def _frame(first: RealArray, second: RealArray) -> RealArray:
    axes = np.array([first, np.cross(np.cross(first, second), first), np.cross(first, second)])
    return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True))
