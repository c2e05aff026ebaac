"""gprMax's HDF5 output: one run's traces, or several runs merged into a scan of samples by traces."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.io.radar.scan import RadarScan
from invscat.io.stored import ArrayContents, StoredArray

_Arrays = dict[tuple[str, ...], NDArray[Any]]

_OUTPUT = re.compile(r"[EHI][xyz]|Vtotal")
_HOLDERS = ("rxs", "tls", "ports")
_STRAIGHT = 1e-3
"""How far a scan may stray from its line, as a share of its length."""


def is_gprmax(found: ArrayContents) -> bool:
    """Whether the arrays are gprMax's: a receiver's output, with the version or the number of time steps."""
    paths = {array.path for array in found.arrays}
    return bool(paths & {("gprMax",), ("Iterations",)}) and any(map(_is_output, found.arrays))


def _is_output(array: StoredArray) -> bool:
    is_named = len(array.path) > 2 and array.path[-3] in _HOLDERS and _OUTPUT.fullmatch(array.path[-1])
    return bool(is_named) and array.values.ndim in (1, 2) and array.values.dtype.kind in "iuf"


def read_gprmax(found: ArrayContents) -> RadarScan:
    """Each receiver's components. Magnetic fields and currents are read only when asked for by name."""
    arrays = {array.path: array.values for array in found.arrays if array.values.dtype.kind in "iuf"}
    receivers: dict[tuple[str, ...], dict[str, NDArray[Any]]] = {}
    for output in filter(_is_output, found.arrays):
        name = output.path[-1]
        # Without its underscore, the component Hz would be a frequency.
        label = {"E": f"{name} (V/m)", "V": f"{name} (V)"}.get(name[0], "_".join(name))
        receivers.setdefault(output.path[:-1], {})[label] = np.atleast_2d(output.values.T)
    scan = RadarScan("gprMax output", warnings=found.left_out())
    for receiver, components in receivers.items():
        grid, shapes = receiver[:-2], {values.shape for values in components.values()}
        step_s = arrays.get((*grid, "dt"), np.empty(0))
        if step_s.size != 1 or len(shapes) > 1 or 0 in (shape := shapes.pop()):
            raise InputError("this gprMax file lacks its time step dt, or its outputs differ in size; run it again")
        position_m = _positions_m(arrays, receiver, shape[0], scan) if shape[0] > 1 else None
        scan.add_channel(" ".join([*grid[1:], receiver[-1]]), float(step_s.item()), position_m, components)
    return scan


def _positions_m(arrays: _Arrays, receiver: tuple[str, ...], traces: int, scan: RadarScan) -> RealArray | None:
    """Each trace's distance from the first, in metres; None if the file does not state it."""
    track = _track(arrays, receiver, "rxsteps", traces)
    if track is None or not 0 < (length := np.linalg.norm(track[-1])) < np.inf:
        scan.without_positions = "this gprMax scan does not state how far the antennas move"
        return None
    along: RealArray = track @ track[-1] / length
    source = _track(arrays, (*receiver[:-2], "srcs", "src1"), "srcsteps", traces)
    if np.abs(track - np.outer(along, track[-1] / length)).max() > _STRAIGHT * length:
        scan.warnings.append("the receiver does not move in a straight line; its places are projected onto one")
    if source is not None and np.abs(source - track).max() > _STRAIGHT * length:
        scan.warnings.append("the source does not move with the receiver, but a scan is fitted as if it did")
    return along


def _track(arrays: _Arrays, antenna: tuple[str, ...], steps_key: str, traces: int) -> RealArray | None:
    """An antenna's displacement at each trace in metres. Version 4 lists its places; some others, its step in cells."""
    grid = antenna[:-2]
    places = arrays.get((*grid, "trace_metadata", *antenna[-2:], "Position"), np.empty(0))
    if places.shape == (traces, 3):
        return places - places[0].astype(float)
    steps, cell = (arrays.get((*grid, key), np.empty(0)) for key in (steps_key, "dx_dy_dz"))
    return np.outer(np.arange(traces), steps * cell) if steps.shape == cell.shape == (3,) else None
