"""Polarimetric calibration: which data allow one, removing the distortion from them, and how well that worked."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import NamedTuple

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.errors import InputError
from invscat.measurement import ANTENNA_FIELDS, VIEW_FIELDS, Measurement, antenna_columns
from invscat.polarization import AntennaPair
from invscat.prepare.channels import NEARLY_MONOSTATIC_DEG, ChannelTable, shares_every_place
from invscat.prepare.distortion import Distortion, Oriented, Shape, distortion_from
from invscat.prepare.stacks import annotated, labels
from invscat.text.units import engineering

# Limits for warnings. A real antenna leaks at about −25 dB: a calibration error of 0.1 leaves more than that, and a
# leakage of 0.25 is a rotation by 14°.
_POOR, _UNLIKELY_LEAKAGE = 0.1, 0.25
# The share of a reference's echo that may differ from its ideal: a dihedral whose HH and VV are 5 dB or 35° apart.
_UNLIKE = 0.3
# An error of −40 dB turns a slant by half a degree at most.
_NEGLIGIBLE = 0.01
_FLOOR = 1e-5


class OrientedReference(NamedTuple):
    """The raw sweeps of a wire, or of a dihedral whose fold lies at that angle from H toward V."""

    shape: Shape
    angle_deg: float
    measurement: Measurement

    def __str__(self) -> str:
        return f"{self.shape} at {self.angle_deg:g}°"


def oriented_references(
    wires: Mapping[float, Measurement] | None, dihedrals: Mapping[float, Measurement] | None
) -> list[OrientedReference]:
    """The wires and dihedrals in one list, after checking them."""
    found: list[OrientedReference] = []
    given: dict[Shape, Mapping[float, Measurement] | None] = {"wire": wires, "dihedral": dihedrals}
    for shape, listed in given.items():
        if not isinstance(listed, Mapping | None):
            raise InputError(f"{shape}s maps each angle in degrees to its measurement, as in {{45: {shape}}}")
        for angle, measurement in (listed or {}).items():
            if not (isinstance(angle, Real) and math.isfinite(angle)):
                raise InputError(f"a {shape}'s angle must be a number of degrees, not {angle!r}")
            if not isinstance(measurement, Measurement):
                raise InputError(f"calibrate takes measurements, not {type(measurement).__name__}; use invscat.read")
            if labels(measurement, tuple(field for field in VIEW_FIELDS if field not in ANTENNA_FIELDS)).any():
                raise InputError(f"{measurement.name}: a {shape} is measured face on, but this has several views")
            found.append(OrientedReference(shape, float(angle), measurement))
    return found


def why_not_polarimetric(
    measurement: Measurement, reference: Measurement, oriented: Sequence[OrientedReference]
) -> str | None:
    """The reason why these data allow no polarimetric calibration, or None if they allow one."""
    parts = (measurement, reference, *(one.measurement for one in oriented))
    for part in parts:
        if part.kind != "complex":
            return f"{part.name} is not a sweep with phase; export complex data"
        if part.polarization_deg is None:
            return f"{part.name} states no polarization; name its channels with --channels"
        if part.bistatic_deg is not None and np.abs(part.bistatic_deg).max() > NEARLY_MONOSTATIC_DEG:
            return f"the antennas stand over {NEARLY_MONOSTATIC_DEG:g}° apart; calibrate each channel with the sphere"
    pairs = np.array([pair for part in parts for pair in _pairs(part)])
    if pairs[:, 2:].any() or np.diff(np.unique(pairs[:, :2])).tolist() != [90]:
        return "it needs the same two linear ports 90° apart in all the files, such as H and V, or 45 and -45"
    if not shares_every_place(measurement):
        return f"it mixes the channels of {measurement.name}, so each needs the same frequencies and views"
    shared = shared_pairs(reference, oriented)
    if sum(pair[0] == pair[1] for pair in shared) < 2 or (oriented and len(shared) < 3):
        return "every reference needs both co-polar channels and a cross-polar one"
    return None


def shared_pairs(reference: Measurement, oriented: Sequence[OrientedReference]) -> list[AntennaPair]:
    """The channels that all the references have, in order."""
    return sorted(_pairs(reference).intersection(*(_pairs(one.measurement) for one in oriented)))


def is_cross_polar(measurement: Measurement) -> bool:
    """Whether any sample's antennas are turned differently."""
    return any(pair[0] != pair[1] for pair in _pairs(measurement))


def _pairs(measurement: Measurement) -> set[AntennaPair]:
    return {part.antenna_pair for part in measurement.channels().values()}


def blank_sweeps(pairs: Sequence[AntennaPair], frequency_hz: RealArray) -> Measurement:
    """A sweep of zeros in each channel, one after the other."""
    columns = antenna_columns(np.repeat(pairs, len(frequency_hz), axis=0))
    return Measurement(np.zeros(len(pairs) * len(frequency_hz), complex), np.tile(frequency_hz, len(pairs)), **columns)


@dataclass(frozen=True, eq=False)
class PolarimetricCalibration:
    """The distortion at the rising `frequency_hz`, relative to the first port's co-polar channel."""

    pairs: Sequence[AntennaPair]
    frequency_hz: RealArray
    sphere: ComplexArray
    references: Mapping[str, Oriented]
    distortion: Distortion
    scatter: RealArray | None

    @classmethod
    def of(
        cls,
        pairs: Sequence[AntennaPair],
        frequency_hz: RealArray,
        sphere: ComplexArray,
        noisy_sphere: ComplexArray,
        echoes: Sequence[tuple[OrientedReference, ComplexArray]],
    ) -> "PolarimetricCalibration":
        """Calibrate from the echoes of the sphere and of the other references, each as (pair, frequency).

        The `sphere` has been smoothed, which hides its error, so the scatter is judged with the `noisy_sphere`.
        """
        first = pairs[0].polarization_deg

        def matrix(sweeps: ComplexArray) -> ComplexArray:
            """The sweeps as (frequency, 2, 2). A missing entry is taken from its transpose, or else as 0."""
            entries = {_ports(pair, first): sweep for pair, sweep in zip(pairs, sweeps, strict=True)}
            both = [entries.get(at, entries.get(at[::-1], 0 * sweeps[0])) for at in np.ndindex(2, 2)]
            return np.stack(both, axis=-1).reshape(-1, 2, 2)

        references = {str(one): Oriented(one.shape, one.angle_deg - first, matrix(own)) for one, own in echoes}
        try:
            with np.errstate(divide="raise", invalid="raise"):
                relative = [matrix(own / sphere[0]) for own in (sphere, noisy_sphere)]
                found, noisy = (distortion_from(own, list(references.values()), len(pairs) == 4) for own in relative)
                scatter = noisy.scatter(frequency_hz)
                np.linalg.inv([found.transmit, found.receive])  # Raises if either cannot be undone.
        except (FloatingPointError, np.linalg.LinAlgError):
            raise InputError(
                "the references do not determine the antennas' distortion: a channel is empty, or one file stands for "
                "two of them; check the files and their channels"
            ) from None
        return cls(pairs, frequency_hz, relative[0], references, found, scatter)

    def applied(self, measurement: Measurement) -> Measurement:
        """The measurement without the distortion. A channel that it lacks is taken as its transpose, or else as 0."""
        table = ChannelTable.of(measurement)
        measurement = table.measurement
        ports = [_ports(pair, self.pairs[0].polarization_deg) for pair in table.pairs]
        shapes = np.zeros((len(ports), 2, 2))
        for shape, at in zip(shapes, ports, strict=True):
            shape[at[::-1]] = at[::-1] not in ports
            shape[at] = 1
        seen = np.einsum("fir,uij,fjs->frsu", self.distortion.receive, shapes, self.distortion.transmit)
        received, sent = np.transpose(ports)
        column = np.searchsorted(self.frequency_hz, measurement.axis[table.rows[:, 0]])
        inverse = np.linalg.inv(seen[:, received, sent])[column]
        values, noise = np.empty(len(measurement), complex), np.ones(len(measurement))
        values[table.rows] = np.einsum("puc,pc->pu", inverse, table.values)
        noise *= 1 if measurement.relative_noise is None else measurement.relative_noise
        noise[table.rows] = np.linalg.norm(inverse * noise[table.rows][:, None], axis=2)
        warnings = list(self._distortion_warnings())
        if len({frozenset(at) for at in ports}) < 3:
            warnings.append("The target needs both co-polar channels and a cross-polar one for its leakage to go.")
        errors = [error for error in (self._rms_scatter, self._misfit) if error is not None]
        leakage_db = round(_decibels(max(errors)), 1) if errors and not warnings else None
        result = replace(measurement, values=values, relative_noise=noise / np.median(noise), leakage_db=leakage_db)
        return annotated(result, *self._notes(), warnings=(*warnings, *self._noise_warnings()))

    @cached_property
    def _rms_scatter(self) -> float | None:
        return None if self.scatter is None else float(np.sqrt(np.mean(self.scatter**2)))

    @cached_property
    def _asymmetry(self) -> float:
        """What is left of the sphere's cross-polar echo, which is nothing if both antennas leak as was assumed."""
        return self.distortion.cross_polar(self.sphere)

    @cached_property
    def _misfit(self) -> float | None:
        """The references' worst departure from ideal; None if they fit exactly, as one dihedral in 3 channels does."""
        shapes = [reference.shape for reference in self.references.values()]
        if not shapes or (shapes == ["dihedral"] and len(self.pairs) < 4):
            return None
        return max(self._asymmetry, *map(self.distortion.misfit, self.references.values()))

    @property
    def _leakage(self) -> float:
        return float(np.median(np.abs(self.distortion.leakages).max(axis=1)))

    def _notes(self) -> Iterator[str]:
        used = f"the {' and the '.join(self.references)}" if self.references else "the reference alone"
        alike = "" if self.distortion.separate else ", taking transmitter and receiver to leak alike"
        middle = len(self.frequency_hz) // 2
        sending, receiving = (
            f"{_decibels(abs(gain)):z.2f} dB and {np.angle(gain, deg=True):z.1f}°"
            for gain in self.distortion.imbalances[middle]
        )
        imbalance = f"{sending} each way" if sending == receiving else f"{sending} sending, and {receiving} receiving"
        yield (
            f"Polarimetric calibration by {used}{alike}. The worst port leaked at {_decibels(self._leakage):.1f} dB. "
            f"At {engineering(self.frequency_hz[middle], 'Hz')} the imbalance was {imbalance}."
        )
        if self._rms_scatter is not None:
            yield f"Noise in the references leaves an error of {_decibels(self._rms_scatter):.0f} dB in the echo."
        if self._misfit is not None:
            yield f"The corrected references depart from ideal ones by {_decibels(self._misfit):.0f} dB."

    def _distortion_warnings(self) -> Iterator[str]:
        """Warnings that more distortion may be left than the scatter and the misfit show."""
        references = self.references.values()
        if not references:
            yield (
                "A sphere or plate alone leaves part of the leakage, and assumes that the ports' phases differ by "
                "under 90°, alike in sending and receiving. If not, a slant is wrong. Add a wire at 45° with --wire."
            )
        elif not any(reference.tells_sign for reference in references):
            yield (
                "These references look like their mirror images, so the ports' phases were taken to differ by under "
                "90°. If not, a slant is wrong. Add a wire at 45° or a dihedral at 22.5°."
            )
        for name, reference in self.references.items():
            power = np.sum(np.abs(self.distortion.corrected(reference)) ** 2)
            if self.distortion.departure(reference).sum() > _UNLIKE**2 * power:
                yield f"The {name} does not echo as one should. Check its file and angle, and that it stood face on."
        if self._leakage > _UNLIKELY_LEAKAGE:
            yield "The leakage is larger than a real antenna's. Check the references' angles, from H toward V."
        unexplained = self._asymmetry if len(self.pairs) == 4 else self._misfit
        if references and (unexplained or 0) > max(2 * (self._rms_scatter or 0), _NEGLIGIBLE):
            yield (
                "Transmitter and receiver do not leak alike, so leakage is left. Measure two wires or dihedrals "
                "about 45° apart, in all four channels."
            )

    def _noise_warnings(self) -> Iterator[str]:
        if self.scatter is not None and len(poor := self.frequency_hz[1:-1][self.scatter > _POOR]):
            span = f"{engineering(poor[0], 'Hz')} and {engineering(poor[-1], 'Hz')}"
            yield f"The references are too faint at {len(poor)} frequencies between {span}; average them for longer."


def _ports(pair: AntennaPair, first_deg: float) -> tuple[int, ...]:
    """The receiving and the sending port."""
    return int(pair.receive_polarization_deg != first_deg), int(pair.polarization_deg != first_deg)


def _decibels(amplitude: float) -> float:
    return 20 * math.log10(max(amplitude, _FLOOR))
