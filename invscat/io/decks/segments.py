"""A structure as NEC numbers it: a table of straight segments."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forward.constants import RealArray

Segments = NDArray[Any]
"""Rows of SEGMENT. `card` and `line` say what first drew each, for messages."""

SEGMENT = np.dtype([("ends", float, (2, 3)), ("radius", float), ("tag", np.int64), ("card", "U2"), ("line", np.int64)])


def chain(points: RealArray, radius: ArrayLike, tag: int, line: int, card: str = "") -> Segments:
    """The segments between consecutive points."""
    segments = np.empty(len(points) - 1, SEGMENT)
    segments["ends"][:, 0], segments["ends"][:, 1] = points[:-1], points[1:]
    segments["radius"], segments["tag"], segments["line"], segments["card"] = radius, tag, line, card
    return segments


def lengths(segments: Segments) -> RealArray:
    """The length of each segment, in metres."""
    return np.asarray(np.linalg.norm(segments["ends"][:, 1] - segments["ends"][:, 0], axis=-1))
