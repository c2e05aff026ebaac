"""A target's wires drawn in characters, for a terminal."""

import numpy as np

import forward
from forward.constants import RealArray

_MOST_ROWS = 16
# A character is about twice as high as it is wide.
_ASPECT = 2
_STROKES = "-/|\\"
# Across and upward on the page, as rows of x, y and z.
_VIEWS = {
    "x to the right, y upward": np.eye(3)[[0, 1]],
    "x to the right, z upward": np.eye(3)[[0, 2]],
    "y to the right, z upward": np.eye(3)[[1, 2]],
}
_OBLIQUE = "x to the right, z upward, y into the page and to the right", np.array([[1, 0.45, 0], [0, 0.35, 1]])


def gap_points(target: forward.Target) -> tuple[RealArray, RealArray]:
    """Where the ports are, and where the other gaps are, which hold loads and lines."""
    fed = {port.terminals for port in target.ports}
    gaps = [(gap.name in fed, wire.at(gap.position)) for wire in target.wires for gap in wire.gaps]
    ports, others = (np.reshape([at for is_fed, at in gaps if is_fed == wanted], (-1, 3)) for wanted in (True, False))
    return ports, others


def sketch(target: forward.Target, columns: int) -> str:
    """A sketch to scale, `columns` wide: a flat antenna in its own plane, and any other obliquely."""
    ends = np.array([(wire.start, wire.end) for wire in target.wires])
    extent = np.ptp(ends.reshape(-1, 3), axis=0)
    flat = [view for view in _VIEWS.items() if extent @ (1 - view[1].sum(axis=0)) < extent.max() / 20]
    caption, view = flat[0] if flat else _OBLIQUE
    view = view * [[1], [1 / _ASPECT]]
    corners = ends.reshape(-1, 3) @ view.T
    scale = 1 / (np.ptp(corners, axis=0) / [columns - 1, _MOST_ROWS - 1]).max(initial=1e-300)
    canvas = np.full((_MOST_ROWS, columns), " ")

    def mark(points: RealArray, sign: str) -> None:
        across, up = np.rint((points @ view.T - corners.min(axis=0)) * scale).astype(int).T
        canvas[up, across] = sign

    for start, end in ends:
        across, up = view @ (end - start) * scale
        stroke = _STROKES[round(np.arctan2(up * _ASPECT, across) / (np.pi / 4)) % 4]
        mark(np.linspace(start, end, int(max(abs(across), abs(up))) + 2), stroke)
    ports, others = gap_points(target)
    mark(others, "+")
    mark(ports, "O")
    picture = "\n".join("".join(row).rstrip() for row in canvas[::-1]).strip("\n")
    return f"{picture}\n{caption}{'; O source' * len(ports[:1])}{'; + load or line' * len(others[:1])}"
