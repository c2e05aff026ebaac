"""From raw chamber data to the target's own echo."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.measurement import ANTENNA_FIELDS, Measurement, Source
from invscat.prepare import polarimetric
from invscat.prepare.delay_transform import FEWEST_POINTS, coarse_step
from invscat.prepare.gates import Gate, checked_gate, enclosing_gate
from invscat.prepare.gating import Gated, gate_sweeps
from invscat.prepare.matching import Companion, first_angle_only
from invscat.prepare.polarimetric import OrientedReference
from invscat.prepare.stacks import Stack, annotated, stacks, without_zero_frequency
from invscat.prepare.standard import Standard
from invscat.text.units import engineering


def calibrate(
    measurement: Measurement,
    *,
    background: Measurement | None = None,
    reference: Measurement | None = None,
    sphere_diameter: float | None = None,
    reference_response: Measurement | None = None,
    gate: Gate = "auto",
    plate_area: float | None = None,
    wires: Mapping[float, Measurement] | None = None,
    dihedrals: Mapping[float, Measurement] | None = None,
) -> Measurement:
    """Subtract the background, remove clutter, and divide out the antennas' response.

    Args:
        measurement: The target's raw data.
        background: The empty chamber: one sweep for all, or one for each angle or polarization.
        reference: Raw sweeps of a known target in the same place. The result is then √σ in metres.
        sphere_diameter: The reference is a conducting sphere of this diameter in metres.
        reference_response: Instead, the reference's own √σ in metres.
        gate: The target's (start, stop) in seconds of round-trip delay in the raw data; None to remove no clutter;
            or "auto" to judge by the background and reference, which does nothing if there is neither.
        plate_area: Instead of a sphere, the reference is a flat plate of this many m², face on.
        wires, dihedrals: Raw sweeps of each, by the angle of the wire or the fold from H toward V, such as
            `{45: wire}`. With the reference they remove the leakage and the imbalance between the channels.
    """
    gate = checked_gate(gate)
    _check(measurement, background, reference, gate)
    oriented = polarimetric.oriented_references(wires, dihedrals)
    if reference is None and any(given is not None for given in (sphere_diameter, reference_response, plate_area)):
        raise InputError("a reference's size or response needs --reference, the measurement of that target")
    if reference is None and oriented:
        raise InputError(f"a {oriented[0].shape} needs a sphere or a plate beside it; add --reference")
    if background is None and reference is None and not isinstance(gate, tuple):
        return measurement
    if measurement.kind == "transient":
        measurement = _cropped(measurement, gate)
    setup = _Setup(None if background is None else Companion(background, "background"), None, None, gate)
    if reference is not None:
        measurement = without_zero_frequency(measurement)
        is_polarimetric = _is_polarimetric(measurement, reference, reference_response, oriented)
        # The first co-polar channel then gives the level and the range of all.
        scalar, table = (_first_channel(one) if is_polarimetric else one for one in (reference, reference_response))
        standard = Standard(sphere_diameter, table, plate_area)
        own_echo = _reference_echo(standard.usable(scalar or reference), measurement, background)
        setup = _Setup(setup.background, Companion(own_echo, "reference"), standard, gate, is_polarimetric)
    roles = {"background": background, "reference": reference} | {str(one): one.measurement for one in oriented}
    sources = _sources("background", background)
    sources += _sources("reference", reference, reference_response, *(one.measurement for one in oriented))
    result = _applied(replace(measurement, sources=tuple(dict.fromkeys(measurement.sources + sources))), setup)
    if reference is not None and setup.is_polarimetric:
        result = _without_distortion(result, background, reference, oriented, gate)
    inherited = (f"{role.capitalize()}: {text}" for role, part in roles.items() if part for text in part.warnings)
    return annotated(result, warnings=tuple(inherited))


@dataclass(frozen=True)
class _Setup:
    background: Companion | None
    reference: Companion | None
    standard: Standard | None
    gate: Gate
    is_polarimetric: bool = False


def _check(measurement: Measurement, background: Measurement | None, reference: Measurement | None, gate: Gate) -> None:
    for part in (measurement, background, reference):
        if not isinstance(part, Measurement | None):
            raise InputError(f"calibrate takes measurements, not {type(part).__name__}; use invscat.read first")
    kind = measurement.kind
    problems = {
        "a background cannot be subtracted without phase, because echoes add as fields; export complex data": (
            background is not None and kind == "amplitude"
        ),
        "gating needs phase, to tell delays apart; export complex data or leave out --gate": (
            isinstance(gate, tuple) and kind == "amplitude"
        ),
        f"these are {kind} data, but the background holds {background and background.kind} data; export both alike": (
            background is not None and background.kind != kind
        ),
        "a reference calibrates sweeps, not transients; leave it out, as the fit allows for the pulse's edge": (
            reference is not None and "transient" in (kind, reference.kind)
        ),
        "the reference has no phase, so it cannot remove the antennas' own; export it as complex data": (
            reference is not None and (kind, reference.kind) == ("complex", "amplitude")
        ),
    }
    for problem, found in problems.items():
        if found:
            raise InputError(f"{measurement.name}: {problem}")


def _sources(role: str, *parts: Measurement | None) -> tuple[Source, ...]:
    return tuple(replace(source, role=role) for part in parts if part for source in part.sources)


def _is_polarimetric(
    measurement: Measurement, reference: Measurement, table: Measurement | None, oriented: list[OrientedReference]
) -> bool:
    """Whether to calibrate the channels together: with oriented references, or where there are cross-polar ones."""
    obstacle = polarimetric.why_not_polarimetric(measurement, reference, oriented)
    if obstacle and oriented:
        raise InputError(f"there can be no polarimetric calibration: {obstacle}")
    has_own_channels = table is not None and len(table.channels()) > 1
    return bool(oriented) or (not obstacle and not has_own_channels and polarimetric.is_cross_polar(measurement))


def _first_channel(measurement: Measurement | None) -> Measurement | None:
    return measurement and next(iter(measurement.channels().values()), measurement)


def _without_distortion(
    measurement: Measurement,
    background: Measurement | None,
    reference: Measurement,
    oriented: list[OrientedReference],
    gate: Gate,
) -> Measurement:
    """Remove the leakage and imbalance that the references show, after cleaning each of them as a target is."""
    pairs, frequency = polarimetric.shared_pairs(reference, oriented), np.unique(measurement.axis)
    blank = polarimetric.blank_sweeps(pairs, frequency)
    (stack,), empty = stacks(blank), background and first_angle_only(background)
    sphere = Companion(_reference_echo(first_angle_only(reference), measurement, empty), "reference")
    setup = _Setup(None if empty is None else Companion(empty, "background"), sphere, None, gate)

    def cleaned(raw: Measurement) -> list[Gated]:
        own = Companion(first_angle_only(raw), "reference").match(blank, stack).values
        return [
            _without_clutter(replace(blank, values=own.ravel(), name=raw.name), band, setup) for band in _bands(stack)
        ]

    echoes = [(one, np.hstack([band.values for band in cleaned(one.measurement)])) for one in oriented]
    smooth, noisy = np.dstack([np.array([band.reference, band.values]) for band in cleaned(reference)])
    found = polarimetric.PolarimetricCalibration.of(pairs, frequency, smooth, noisy, echoes)
    return found.applied(measurement)


def _cropped(measurement: Measurement, gate: Gate) -> Measurement:
    if not isinstance(gate, tuple):
        return measurement
    time = measurement.axis
    inside = (time >= gate[0]) & (time <= gate[1])
    if inside.sum() < 2:
        span = f"{engineering(time.min(), 's')} to {engineering(time.max(), 's')}"
        raise InputError(f"{measurement.name}: the gate misses the record, which runs from {span}")
    note = f"The record was cropped to {engineering(gate[0], 's')} to {engineering(gate[1], 's')}."
    return annotated(replace(measurement.select(inside), gate_s=gate), note)


def _reference_echo(reference: Measurement, measurement: Measurement, background: Measurement | None) -> Measurement:
    """The reference less the background, on the reference's own grid."""
    if measurement.kind == "amplitude":
        return replace(reference, values=np.abs(reference.values))
    if background is None:
        return reference
    if reference.angle_deg is None:
        background = first_angle_only(background)
    covered = (reference.axis >= background.axis.min() * (1 - 1e-6)) & (
        reference.axis <= background.axis.max() * (1 + 1e-6)
    )
    return _applied(
        reference.select(covered) if covered.any() else reference,
        _Setup(Companion(background, "background"), None, None, None),
    )


def _applied(measurement: Measurement, setup: _Setup) -> Measurement:
    values = measurement.values.copy()
    noise = np.ones(len(values)) if measurement.relative_noise is None else measurement.relative_noise.copy()
    outcomes = []
    for stack in (band for whole in stacks(measurement) for band in _bands(whole)):
        outcome = _without_clutter(measurement, stack, setup)
        response = 1.0 if outcome.reference is None else _response(measurement, stack, setup, outcome.reference)
        values[stack.rows] = outcome.values / response
        noise[stack.rows] *= outcome.inflation / np.abs(response)
        if outcome.gate_s and outcome.reference is not None:
            outcome = replace(outcome, gate_s=_from_reference(outcome.gate_s, stack.axis, np.atleast_2d(response)[0]))
        outcomes.append(outcome)
    gate_s = enclosing_gate(outcome.gate_s for outcome in outcomes) or measurement.gate_s
    result = replace(
        measurement, values=values, gate_s=gate_s, relative_noise=None if noise.max() < 1.1 * noise.min() else noise
    )
    for outcome in outcomes:
        result = annotated(result, *outcome.notes, warnings=outcome.warnings)
    for companion, ignored in ((setup.background, ()), (setup.reference, ANTENNA_FIELDS * setup.is_polarimetric)):
        result = annotated(result, warnings=companion.mismatches(measurement, ignored) if companion else ())
    if setup.standard is None:
        return result
    whole = setup.standard.has_phase or measurement.kind == "amplitude"
    result = replace(result, relative_noise=noise / np.median(noise), calibrated=whole)
    return annotated(result, f"Calibrated against {setup.standard}.", warnings=setup.standard.warnings(measurement))


def _from_reference(gate_s: tuple[float, float], frequency_hz: RealArray, response: Any) -> tuple[float, float]:
    """The gate on the calibrated delay axis, whose zero is where the instrument's response peaks."""
    start, stop = gate_s
    delay = np.arange(2 * start - stop, 2 * stop - start, 0.1 / np.ptp(frequency_hz))
    origin = float(max(delay, key=lambda trial: abs(np.exp(2j * np.pi * trial * frequency_hz) @ response)))
    return start - origin, stop - origin


def _bands(stack: Stack) -> list[Stack]:
    """The stack cut at wide holes in its band, across which echoes could not be placed in delay."""
    steps, cuts = np.diff(stack.axis), [0]
    if len(steps) > 2 * FEWEST_POINTS:
        for cut in np.flatnonzero(steps > max(steps.sum() / 16, 10 * coarse_step(stack.axis))) + 1:
            if min(cut - cuts[-1], len(stack.axis) - cut) >= FEWEST_POINTS:
                cuts.append(int(cut))
    return [Stack(stack.axis[a:b], stack.rows[:, a:b]) for a, b in pairwise([*cuts, len(stack.axis)])]


def _without_clutter(measurement: Measurement, stack: Stack, setup: _Setup) -> Gated:
    """The stack's sweeps less background and clutter, and a reference sweep for each."""
    raw = values = measurement.values[stack.rows]
    background, reference = (part and part.match(measurement, stack) for part in (setup.background, setup.reference))
    notes, warnings = [], []
    if background:
        values = raw - background.values
        notes.append(f"Subtracted {setup.background}.")
        if np.linalg.norm(values) > 1.5 * np.linalg.norm(raw):
            warnings.append("Subtracting the background made the data stronger. Is it of the same setup and trace?")
    for companion, matched in ((setup.background, background), (setup.reference, reference)):
        if matched and matched.interpolated:
            notes.append(f"Interpolated {companion} to the target's grid.")
    outcome = Gated(values, reference.sweeps if reference else None)
    if measurement.kind == "complex" and len(stack.axis) < FEWEST_POINTS:
        if isinstance(setup.gate, tuple):
            raise InputError(f"{measurement.name}: gating needs sweeps of {FEWEST_POINTS} frequencies or more")
        notes.append("There are too few frequencies for gating.")
    elif measurement.kind == "complex" and (setup.gate or reference):
        variance = np.mean(stack.noise(measurement) ** 2, axis=0)
        empty = background.sweeps if background else None
        try:
            outcome = gate_sweeps(stack.axis, values, variance, empty, outcome.reference, setup.gate)
        except InputError as error:
            raise InputError(f"{measurement.name}: {error}") from None
    return replace(
        outcome,
        reference=outcome.reference[reference.which] if reference and outcome.reference is not None else None,
        notes=(*notes, *outcome.notes),
        warnings=(*warnings, *outcome.warnings),
    )


def _response(measurement: Measurement, stack: Stack, setup: _Setup, seen: NDArray[Any]) -> NDArray[Any]:
    """What the instrument reads for an echo of 1 m."""
    assert setup.reference and setup.standard
    if not seen.all():
        raise InputError(f"{setup.reference} is zero at some frequency; is it the same file as the background?")
    known = setup.standard.echo(measurement, stack, setup.reference.measurement)
    return seen / (np.abs(known) if measurement.kind == "amplitude" else known)
