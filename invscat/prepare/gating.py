"""Remove clutter from complex sweeps by fitting it, and clean the reference's sweeps."""

from dataclasses import dataclass

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.errors import InputError
from invscat.prepare.clutter import fit_clutter, reference_doubt
from invscat.prepare.delay_transform import DelaySums
from invscat.prepare.delays import DelayPower, Mask, running_mean, stretches, widen
from invscat.prepare.echo_fit import MARGIN, deep_profile, denoised
from invscat.prepare.gates import Gate
from invscat.prepare.learned_priors import TAPER_LOSS
from invscat.prepare.zones import Choice, choose_by_gate, choose_reference, choose_target
from invscat.text.units import engineering

_DOUBTFUL = 10.0  # Doubt about the clutter of this many times the noise earns a warning.


@dataclass(frozen=True, eq=False)
class Gated:
    """Sweeps without their clutter, and the reference's without clutter or noise. `inflation` multiplies the noise."""

    values: ComplexArray
    reference: ComplexArray | None
    gate_s: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    inflation: RealArray | float = 1.0


def gate_sweeps(
    frequency: RealArray,
    values: ComplexArray,
    variance: RealArray,
    background: ComplexArray | None,
    reference: ComplexArray | None,
    gate: Gate,
) -> Gated:
    """Gate sweeps from which `background` has been subtracted already. Each array has a row for each sweep."""
    transform = DelaySums(frequency)
    profile = _target_profile(transform, values, variance, gate)

    def profile_of(sweeps: ComplexArray) -> DelayPower:
        return deep_profile(transform, sweeps, start=profile.index[0])

    known = np.zeros(transform.size) if background is None else _echo_power(profile_of(background))
    place, gain_doubt = None, np.zeros(len(frequency))
    warnings: tuple[str, ...] = ()
    if reference is not None:
        seen = profile_of(reference)
        if gate == "auto":
            chamber = known
            if background is None:
                chamber = _common_power(profile, seen, profile_of(values[:1] - reference[:1]))
            place = choose_reference(seen, chamber)
        elif gate:
            place = choose_by_gate(seen, gate)
        raw, (reference, warnings) = reference, _cleaned_reference(seen, reference, place, gate)
        if place:
            gain_doubt = reference_doubt(seen, raw, reference, place)
            known = np.maximum(known, np.where(place.clutter, seen.power, 0))
    if gate is None:
        return Gated(values, reference, warnings=warnings)
    choice = choose_target(profile, known, place) if gate == "auto" else choose_by_gate(profile, gate)
    if choice is None:
        doubt = "Every echo left is also in the background, so nothing was gated. Give --gate START,STOP."
        return Gated(values, reference, warnings=(doubt,) if profile.found.any() else ())
    kept = _kept_delays(profile, choice, gate)
    clutter, inflation = fit_clutter(profile, values, variance, choice)
    # An error in the reference becomes the same relative error in the calibrated echo.
    noise = profile.noise / TAPER_LOSS * variance * (1 / variance).sum()
    gain_error = running_mean(gain_doubt * np.mean(np.abs(values - clutter) ** 2, axis=0) / noise, 5)
    inflation = np.maximum(inflation, np.sqrt(gain_error))
    if inflation.max() > _DOUBTFUL:
        near = engineering(frequency[inflation.argmax()], "Hz")
        warnings += (f"Near {near} the target's echo is hard to tell from the clutter, so the data there count less.",)
    return Gated(
        values - clutter, reference, kept, (_note(profile, choice, kept),), warnings + choice.warnings, inflation
    )


def _cleaned_reference(
    profile: DelayPower, sweeps: ComplexArray, place: Choice | None, gate: Gate
) -> tuple[ComplexArray, tuple[str, ...]]:
    """The reference's own echo, and warnings about it."""
    echo, clutter = (place.target, place.clutter) if place else (profile.found, np.zeros_like(profile.found))
    if not profile.found.any():
        problem = "no echo stands out in delay, so it is only noise or its frequency steps are too coarse"
        if gate:
            raise InputError(f"in the reference {problem}; check the file, or use it as it is with --gate off")
        return sweeps, (f"Reference: {problem}. It was used as it is.",)
    if not (echo & profile.found).any():
        raise InputError("the reference shows no echo within the gate; move the gate to where the reference stood")
    sweeps = denoised(profile, sweeps, echo, clutter)
    warnings = list(place.warnings) if place else []
    # Each resolution cell that was kept, two delay steps, brings about half the profile's noise with it.
    uncertainty = np.sqrt(profile.noise * widen(echo, 2 * MARGIN).sum() / 4)
    weak = profile.transform.frequency[(np.abs(sweeps) < 10 * uncertainty).any(axis=0)]
    if len(weak):
        span = f"{engineering(weak[0], 'Hz')} and {engineering(weak[-1], 'Hz')}"
        warnings.append(f"Noise leaves its echo uncertain by over 10 % at {len(weak)} frequencies between {span}.")
    return sweeps, tuple(f"Reference: {warning}" for warning in warnings)


def _target_profile(transform: DelaySums, values: ComplexArray, variance: RealArray, gate: Gate) -> DelayPower:
    """The profile over a period of delay whose ends cut neither the gate nor an echo."""
    if isinstance(gate, tuple):
        if gate[1] - gate[0] >= transform.period:
            raise InputError(
                f"the gate is {engineering(gate[1] - gate[0], 's')} long, but these frequency steps tell delays apart "
                f"only within {engineering(transform.period, 's')}; shorten the gate, and check its unit"
            )
        if not transform.even and max(map(abs, gate)) > 2 * transform.period:
            raise InputError(
                f"these uneven frequency steps reach delays of only {engineering(transform.period, 's')}; move the gate"
            )
        if gate[0] < -0.1 * transform.period or gate[1] > 0.8 * transform.period:
            start = round((sum(gate) - transform.period) / 2 / transform.step)
            return deep_profile(transform, values, variance=variance, start=start)
    profile = deep_profile(transform, values, variance=variance)
    if transform.even and not isinstance(gate, tuple) and (extent := profile.extent()):
        margin = min(extent[0] - profile.delay[0], profile.delay[-1] - extent[1])
        if margin < 0.05 * transform.period:
            start = round((sum(extent) - transform.period) / 2 / transform.step)
            return deep_profile(transform, values, variance=variance, start=start)
    return profile


def _echo_power(profile: DelayPower) -> RealArray:
    return np.where(profile.found, profile.power, 0)


def _common_power(target: DelayPower, reference: DelayPower, difference: DelayPower) -> RealArray:
    """Without a background, the chamber is what stayed the same when the reference replaced the target."""
    common = np.zeros(len(reference.power))
    for start, stop in stretches(reference.found):
        *both, change = (profile.power[start:stop].sum() for profile in (target, reference, difference))
        if change < 0.25 * min(both):
            common[start:stop] = reference.power[start:stop]
    return common


def _kept_delays(profile: DelayPower, choice: Choice, gate: Gate) -> tuple[float, float]:
    start, stop = ((profile.index[0] + cell) * profile.transform.step for cell in (choice.start, choice.stop - 1))
    if isinstance(gate, tuple):
        return float(min(gate[0], start)), float(max(gate[1], stop))
    return float(start), float(stop)


def _note(profile: DelayPower, choice: Choice, kept: tuple[float, float]) -> str:
    note = f"The target's echo was kept from {engineering(kept[0], 's')} to {engineering(kept[1], 's')}"
    peaks = _peaks(profile, choice.clutter)
    if not peaks:
        return f"{note}, and no clutter was found outside it."
    listed = ", ".join(engineering(profile.delay[cell], "s") for cell in sorted(peaks[:4]))
    more = f" and {len(peaks) - 4} more delays" if len(peaks) > 4 else ""
    return f"{note}; clutter at {listed}{more} was fitted and subtracted."


def _peaks(profile: DelayPower, mask: Mask) -> list[int]:
    """The peak of each stretch of the mask, strongest first."""
    peaks = [int(start + profile.power[start:stop].argmax()) for start, stop in stretches(mask)]
    return sorted(peaks, key=lambda cell: -profile.power[cell])
