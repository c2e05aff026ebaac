"""The wires' direction, from echoes at several polarizations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.estimate.interval import Estimate, unknown
from invscat.io.angles import wrapped
from invscat.measurement import Measurement

_MAX_MISFIT = 0.2
_MAX_HALF_WIDTH_DEG = 20.0
_POSITION = ("frequency_hz", "time_s", "incidence_deg", "azimuth_deg", "bistatic_deg", "theta_deg", "phi_deg")


def polarization_from_rotation(measurements: Measurement | Sequence[Measurement]) -> Estimate:
    """The wires' direction in degrees, modulo 180, from traces that differ only in their antennas' rotation.

    The field goes as the product of the cosines between the wires and each antenna: cos² for a co-polar pair.
    Cross-polar traces are used too. All traces must share one gain and the same samples.
    """
    given = [measurements] if isinstance(measurements, Measurement) else measurements
    rotated = [measurement for measurement in given if measurement.polarization_deg is not None]
    if not rotated:
        return unknown("no polarization was given; measure at three or more rotations of the antennas")
    if any(one.ellipticity_deg is not None or one.receive_ellipticity_deg is not None for one in rotated):
        return unknown("this recipe is for linear antennas, and these are circular or elliptical")
    if len({measurement.kind for measurement in rotated}) > 1:
        return unknown("the polarizations were measured in different ways; use one kind of data")
    antennas, echoes = _table(rotated)
    if len(antennas) < 2:
        return unknown("only one polarization was measured")
    if not echoes.size:
        return unknown("the polarizations share no samples; repeat the same sweep at each")
    return _direction(antennas, echoes, signed=rotated[0].kind != "amplitude")


def polarization_from_matrix(hh: ArrayLike, hv: ArrayLike, vv: ArrayLike) -> Estimate:
    """The wires' direction in degrees (H is 0, V is 90) from complex or signed echoes: numbers, or equal sweeps."""
    try:
        echoes = np.array([hh, hv, vv], dtype=complex).reshape(3, -1)
    except (TypeError, ValueError):
        raise InputError("hh, hv and vv must be numbers, or arrays of one shape") from None
    if not echoes.size or not np.isfinite(echoes).all():
        raise InputError("hh, hv and vv must hold at least one sample each, and no NaN or infinity")
    return _direction(np.array([[0.0, 0.0], [0.0, 90.0], [90.0, 90.0]]), echoes, signed=True)


def _table(measurements: Sequence[Measurement]) -> tuple[RealArray, NDArray[Any]]:
    """The distinct (transmit, receive) angles, and a row of echoes for each, at the samples that all share."""

    def column(field: str, fallback: str = "") -> RealArray:
        parts = [
            getattr(m, field) if getattr(m, field) is not None else getattr(m, fallback, None) for m in measurements
        ]
        return np.concatenate([np.zeros(len(m)) if p is None else p for m, p in zip(measurements, parts, strict=True)])

    pairs = column("polarization_deg") + 1j * column("receive_polarization_deg", "polarization_deg")
    antennas, row = np.unique(pairs, return_inverse=True)
    cell = np.zeros(len(row), dtype=np.intp)
    for coordinate in map(column, _POSITION):
        if coordinate.min() != coordinate.max():
            values, index = np.unique(coordinate, return_inverse=True)
            cell = np.unique(cell * len(values) + index, return_inverse=True)[1]
    _, first = np.unique(cell * len(antennas) + row, return_index=True)
    shared = first[np.bincount(cell[first])[cell[first]] == len(antennas)]
    echoes = np.concatenate([m.values - (np.median(m.values) if m.kind == "transient" else 0) for m in measurements])
    return np.column_stack([antennas.real, antennas.imag]), echoes[shared].reshape(-1, len(antennas)).T


def _direction(antennas: RealArray, echoes: NDArray[Any], *, signed: bool) -> Estimate:
    """Compare the echoes' common dependence on polarization with that of a wire in every direction."""
    if not echoes.any():
        return unknown("there is no echo at any polarization")
    profile, error = _profile(echoes / np.abs(echoes).max(), signed)
    # Coarser directions keep the table small for a continuous rotation.
    directions, step = np.linspace(0, 180, 9000 // min(len(antennas) // 24 + 1, 25), endpoint=False, retstep=True)
    transmit, receive = np.radians(antennas).T[:, :, None]
    shapes = np.cos(transmit - np.radians(directions)) * np.cos(receive - np.radians(directions))
    shapes = shapes if signed else np.abs(shapes)
    misfit = 1 - (profile @ shapes) ** 2 / np.maximum(np.sum(shapes**2, axis=0), 1e-24)
    best = int(misfit.argmin())
    if misfit[best] > _MAX_MISFIT**2:
        return unknown("the echo does not vary with polarization as that of parallel wires does")
    # What the best direction leaves unexplained sets the error, where noise cannot account for it.
    spare = len(antennas) - 2
    if spare and misfit[best] > (spare + 1.5) * error**2:
        error = _student_t(spare) * np.sqrt(misfit[best] / spare)
    allowed = misfit <= misfit[best] + error**2 + (2 * np.radians(step)) ** 2
    offsets = wrapped(directions[allowed] - directions[best], 180)
    if np.abs(offsets).max() > _MAX_HALF_WIDTH_DEG:
        return unknown("these polarizations leave the direction ambiguous; measure every 30° or 45°")
    value = float(directions[best])
    return Estimate(value, value + float(offsets.min() - step / 2), value + float(offsets.max() + step / 2))


def _profile(echoes: NDArray[Any], signed: bool) -> tuple[RealArray, float]:
    """The unit vector that every sample's echoes are a multiple of, and the 95 % error of its components."""
    if not signed:
        # Weak samples are mostly the noise floor, which does not average away.
        power = np.sum(echoes**2, axis=0)
        echoes = echoes[:, power >= min(np.quantile(power, 0.8), 0.3 * power.max())]
    parts = np.hstack([echoes.real, echoes.imag]) if np.iscomplexobj(echoes) and echoes.imag.any() else echoes.real
    vectors, singular, _ = np.linalg.svd(parts, full_matrices=False)
    rows, columns = parts.shape
    freedom = max((rows - 1) * (columns - 1), 1)
    noise = float(np.sum(singular[1:] ** 2)) / freedom
    signal = max(singular[0] ** 2 - noise * (np.sqrt(rows) + np.sqrt(columns)) ** 2, 1e-12)
    variance = noise / signal * (1 + columns * noise / signal)
    floor = 0.0 if signed else columns * noise / signal / rows
    return vectors[:, 0], _student_t(freedom) * float(np.sqrt(variance + floor))


def _student_t(degrees_of_freedom: int) -> float:
    """The half-width of a 95 % interval in estimated standard deviations."""
    from scipy.special import stdtrit

    return float(stdtrit(degrees_of_freedom, 0.975))
