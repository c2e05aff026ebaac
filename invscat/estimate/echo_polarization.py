"""The echo's polarization ellipse at each frequency and view, straight from the channels and with no model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from forward.constants import ComplexArray, RealArray
from invscat.errors import InputError
from invscat.imaging.spectra import spectra_of
from invscat.measurement import FEWEST_SAMPLES, VIEW_FIELDS, Measurement
from invscat.model.spectra import periodogram, white_floor
from invscat.polarization import AntennaPair, ellipse, jones, stokes
from invscat.prepare.channels import ChannelTable
from invscat.prepare.stacks import labels, stacks

QUANTITIES = ("tilt_deg", "ellipticity_deg", "axial_ratio_db", "cross_polar_db")

_DRAWS = 200
_DRAWN_AT_ONCE = 500
# An ellipse whose angle scatters by more than this is no measurement: angles at random scatter by 52°.
_WIDEST_SD_DEG = 15.0
# Below this share of the power, two polarizations are within 2 dB of each other, as an imbalance alone could make them.
_LEAST_POLARIZED = 0.22
_FAINTEST = 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class EchoPolarization:
    """The ellipse of the echo, at each frequency and view.

    Attributes:
        columns: The frequency and the view; `level_db`, the channels' total power; `tilt_deg` from H toward V;
            `ellipticity_deg`, which is +45 for a left-handed circle; `axial_ratio_db`; `cross_polar_db`; and
            `tilt_sd_deg` and `ellipticity_sd_deg`, the scatter that noise gives. What is not determined is NaN.
        view: The angles of the view with the strongest echo, and `in_view` says which rows are of it.
        overall: The four quantities of that view's whole band, in which each frequency counts by its power.
        transmit: The transmitter's polarization; None for whichever gives the strongest echo.
    """

    columns: Mapping[str, RealArray]
    view: Mapping[str, float]
    in_view: NDArray[np.bool_]
    overall: Mapping[str, float]
    transmit: str | None
    calibrated: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def measure(measurements: Measurement | Sequence[Measurement], transmit: str | float | None) -> EchoPolarization:
    """`invscat.echo_polarization`, as plain data."""
    given = [measurements] if isinstance(measurements, Measurement) else measurements
    if not (isinstance(given, list | tuple) and given and all(isinstance(one, Measurement) for one in given)):
        raise InputError("echo_polarization takes a Measurement or a list of them; get one with invscat.read(path)")
    for one in given:
        if one.kind == "amplitude" or not one.values.any():
            raise InputError(f"{one.name}: an ellipse needs an echo with the phase between its channels; export that")
    table = ChannelTable.of(spectra_of(given))
    antenna, factors = _chosen(table, transmit)
    places, values = table.places, table.values

    def matrices(channels: ComplexArray) -> ComplexArray:
        return np.tensordot(channels, factors, (-1, -1))

    power = np.sum(np.abs(matrices(values)) ** 2, axis=(1, 2))
    found = _quantities(*_coherency(matrices(values), antenna))
    scatter, noise = np.zeros((2, len(values))), _noise(table)
    draws = np.random.default_rng(0).standard_normal((_DRAWS, 1, len(table.pairs), 2)) @ [1, 1j] / np.sqrt(2)
    for start in range(0, len(values), _DRAWN_AT_ONCE):
        rows = slice(start, start + _DRAWN_AT_ONCE)
        drawn = values[rows] + noise[rows] * draws
        own = _quantities(*_coherency(matrices(drawn), antenna))
        offsets = [(own[name] - found[name][rows] + 90) % 180 - 90 for name in QUANTITIES[:2]]
        scatter[:, rows] = np.sqrt(np.mean(np.square(offsets), axis=1))
    for name, sd in zip(QUANTITIES[:2], scatter, strict=True):
        found[name] = np.where(sd > _WIDEST_SD_DEG, np.nan, found[name])
        found[name.replace("_deg", "_sd_deg")] = np.where(noise.any(axis=1), sd, np.nan)
    found["axial_ratio_db"][np.isnan(found["ellipticity_deg"])] = np.nan
    view = labels(places)
    in_view = view == np.bincount(view, power).argmax()
    where = {name: column for name in VIEW_FIELDS if (column := getattr(places, name)) is not None}
    columns = {**where, "frequency_hz": places.axis, "level_db": _decibels(power / power.max(), power.max()), **found}
    order = np.lexsort([places.axis, view])
    return EchoPolarization(
        {name: column[order] for name, column in columns.items()},
        {name: float(column[in_view][0]) for name, column in where.items()},
        in_view[order],
        _overall(*(part.sum(axis=0) for part in _coherency(matrices(values[in_view]), antenna))),
        None if antenna is None else antenna.name[: len(antenna.name) // 2],
        places.calibrated,
        places.notes,
        places.warnings,
    )


def _chosen(table: ChannelTable, transmit: str | float | None) -> tuple[AntennaPair | None, ComplexArray]:
    """The transmitter, and the channels' factors (received, sent or 1, channel) that give the echo's H and V."""
    if transmit is None:
        if (factors := table.combination(np.eye(4).reshape(2, 2, 2, 2))) is not None:
            return None, factors
        # Two channels such as HH and HV give the echo of their own transmitter.
        antennas = [AntennaPair(pair[0], pair[0], pair[2], pair[2]) for pair in table.pairs]
    else:
        antennas = [AntennaPair.named(str(transmit))]
        if antennas[0][::2] != antennas[0][1::2]:
            raise InputError(f"the transmitter is one antenna: H, V, R, L or a tilt in degrees; not {transmit!r}")
    for antenna in antennas:
        if (factors := table.combination(np.eye(2)[:, None, :, None] * jones(*antenna[::2]))) is not None:
            return antenna, factors
    raise InputError(
        f"{table.measurement.name}: {' and '.join(pair.name for pair in table.pairs[:4])} cannot give the echo's "
        "ellipse; measure HH, HV and VV, or the transmitter that is meant with both receivers"
    )


def _coherency(matrix: ComplexArray, antenna: AntennaPair | None) -> tuple[ComplexArray, RealArray, RealArray]:
    """The echo's coherency matrix, its cross-polar power, and its co-polar powers (…, 1 or 2)."""
    coherency = np.einsum("...rs,...qs->...rq", matrix, matrix.conj())
    if antenna is None:
        power = np.abs(matrix) ** 2
        return coherency, (power[..., 0, 1] + power[..., 1, 0]) / 2, np.diagonal(power, axis1=-2, axis2=-1)
    same = np.abs(matrix[..., 0] @ jones(*antenna[::2])) ** 2
    return coherency, np.sum(np.abs(matrix[..., 0]) ** 2, axis=-1) - same, same[..., None]


def _quantities(coherency: ComplexArray, cross_polar: RealArray, co_polar: RealArray) -> dict[str, RealArray]:
    """The `QUANTITIES` of the coherency's leading eigenvector: the strongest echo that any transmitter gives."""
    tilt, ellipticity = ellipse(coherency)
    axial_ratio = -_decibels(np.tan(np.radians(ellipticity)) ** 2)
    ratio = _decibels(
        cross_polar / np.maximum(co_polar.max(axis=-1), _FAINTEST**2 * cross_polar + np.finfo(float).tiny)
    )
    return dict(zip(QUANTITIES, (tilt, ellipticity, axial_ratio, ratio), strict=True))


def _overall(coherency: ComplexArray, cross_polar: RealArray, co_polar: RealArray) -> dict[str, float]:
    found = {name: float(value) for name, value in _quantities(coherency, cross_polar, co_polar).items()}
    whole, *parts = stokes(coherency)
    if np.linalg.norm(parts[:2]) < _LEAST_POLARIZED * whole:
        found["tilt_deg"] = np.nan
    if np.linalg.norm(parts) < _LEAST_POLARIZED * whole:
        found["ellipticity_deg"] = found["axial_ratio_db"] = np.nan
    return found


def _decibels(power: RealArray, unit: float = 1.0) -> RealArray:
    return 10 * np.log10(np.maximum(power, _FAINTEST**2) * unit)


def _noise(table: ChannelTable) -> RealArray:
    """The rms noise (place, channel), from the delays that hold no echo; zero where the sweeps are too short."""
    measurement = table.measurement
    noise = np.zeros(len(measurement))
    for stack in (stack for stack in stacks(measurement) if len(stack.axis) >= FEWEST_SAMPLES):
        relative = stack.noise(measurement)
        power = np.concatenate([periodogram(sweep) for sweep in measurement.values[stack.rows] / relative])
        noise[stack.rows] = relative * np.sqrt(white_floor(power))
    return noise[table.rows]
