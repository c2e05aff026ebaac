"""The echo of any wire antenna, such as a design, in any polarization."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

import forward
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from invscat.errors import InputError


def sides(incidence_deg: Any, bistatic_deg: Any) -> dict[str, Any]:
    """The azimuths of transmitter and receiver as `forward` takes them, from their bisector."""
    if bistatic_deg is None or not np.any(bistatic_deg):
        return {"incidence_deg": incidence_deg}
    return {"incidence_deg": incidence_deg - bistatic_deg / 2, "observation_deg": incidence_deg + bistatic_deg / 2}


def stronger_channel(matrix: ComplexArray) -> str:
    """HH or VV, whichever echoes more."""
    return "HH" if np.linalg.norm(matrix[..., 0, 0]) > 1.001 * np.linalg.norm(matrix[..., 1, 1]) else "VV"


def half_wave_hz(target: forward.Target) -> float:
    """The frequency at which the largest body is half a wave across."""
    ends = [np.array([(wire.start, wire.end) for wire in body.wires]) for body in target.bodies if body.wires]
    if not ends:
        raise InputError("the target has no wires")
    return SPEED_OF_LIGHT / 2 / max(float(np.linalg.norm(np.ptp(own, axis=(0, 1)))) for own in ends)


def transients(
    target: forward.Target, time_s: RealArray, weights: NDArray, view: Mapping[str, Any], waveform: Any
) -> RealArray:
    """The transients (pair, time) from one direction. Only the matrix entries with a nonzero weight are solved."""
    traces = np.zeros((2, 2, len(time_s)))
    for received, sent in zip(*np.nonzero(weights.any(axis=0)), strict=True):
        channel: Any = "HV"[received] + "HV"[sent]
        traces[received, sent] = forward.transient(target, time_s, **view, polarization=channel, waveform=waveform)
    return np.asarray(np.tensordot(weights, traces))
