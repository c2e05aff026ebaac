"""Remove clutter from complex sweeps by fitting it, and clean the reference's sweeps."""

from dataclasses import dataclass

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.errors import InputError
from invscat.prepare.delay_transform import DelayTransform
from invscat.prepare.delays import Mask, Profile, delay_profile, stretches, widen
from invscat.prepare.echo_fit import MARGIN, denoised, fit_echoes, prior
from invscat.prepare.gates import Gate
from invscat.prepare.zones import Choice, choose_by_gate, choose_reference, choose_target
from invscat.units import engineering

_GUARD = 100  # Delay steps around clutter within which even an unseen part of the target is protected.


@dataclass(frozen=True, eq=False)
class Gated:
    """Sweeps without their clutter, and the reference's without clutter or noise."""

    values: ComplexArray
    reference: ComplexArray | None
    gate_s: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def gate_sweeps(
    frequency: RealArray,
    values: ComplexArray,
    variance: RealArray,
    background: ComplexArray | None,
    reference: ComplexArray | None,
    gate: Gate,
) -> Gated:
    """Gate sweeps from which `background` has been subtracted already. Each array has a row for each sweep."""
    transform = DelayTransform(frequency)
    profile = _target_profile(transform, values, variance, gate)

    def profile_of(sweeps: ComplexArray) -> Profile:
        return delay_profile(transform, sweeps, start=profile.index[0])

    known = np.zeros(transform.size) if background is None else _echo_power(profile_of(background))
    place = None
    if reference is not None:
        seen = profile_of(reference)
        if gate == "auto":
            if background is None:
                known = _common_power(profile, seen, profile_of(values[:1] - reference[:1]))
            place = choose_reference(seen, known)
        elif gate:
            place = choose_by_gate(seen, gate)
        echo, clutter = (place.target, place.clutter) if place else (seen.found, np.zeros(transform.size, bool))
        if not (echo & seen.found).any():
            where = " within the gate" if isinstance(gate, tuple) else ""
            raise InputError(f"the reference shows no echo above the noise{where}; is it the right file?")
        reference = denoised(seen, reference, echo, clutter)
        known = np.maximum(known if background is not None else 0, np.where(clutter, seen.power, 0))
    if gate is None:
        return Gated(values, reference)
    choice = choose_target(profile, known, place) if gate == "auto" else choose_by_gate(profile, gate)
    if choice is None:
        doubt = "Every echo left is also in the background, so nothing was gated. Give --gate START,STOP."
        return Gated(values, reference, warnings=(doubt,) if profile.found.any() else ())
    kept = _kept_delays(profile, choice, gate)
    values = values - _clutter(profile, values, variance, choice)
    doubts = tuple(f"Reference: {warning}" for warning in place.warnings) if place else ()
    return Gated(values, reference, kept, (_note(profile, choice, kept),), doubts + choice.warnings)


def _target_profile(transform: DelayTransform, values: ComplexArray, variance: RealArray, gate: Gate) -> Profile:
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
            return delay_profile(transform, values, variance=variance, start=start)
    profile = delay_profile(transform, values, variance=variance)
    if transform.even and not isinstance(gate, tuple) and (extent := profile.extent()):
        margin = min(extent[0] - profile.delay[0], profile.delay[-1] - extent[1])
        if margin < 0.05 * transform.period:
            start = round((sum(extent) - transform.period) / 2 / transform.step)
            return delay_profile(transform, values, variance=variance, start=start)
    return profile


def _echo_power(profile: Profile) -> RealArray:
    return np.where(profile.found, profile.power, 0)


def _common_power(target: Profile, reference: Profile, difference: Profile) -> RealArray:
    """Without a background, the chamber is what stayed the same when the reference replaced the target."""
    common = np.zeros(len(reference.power))
    for start, stop in stretches(reference.found):
        *both, change = (profile.power[start:stop].sum() for profile in (target, reference, difference))
        if change < 0.25 * min(both):
            common[start:stop] = reference.power[start:stop]
    return common


def _clutter(profile: Profile, values: ComplexArray, variance: RealArray, choice: Choice) -> ComplexArray:
    """The clutter's share of the sweeps. Fitting the target with it keeps the target from leaking into that share."""
    clutter = choice.clutter
    others = (profile.found | choice.target & widen(clutter, _GUARD)) & ~widen(clutter, MARGIN)
    return fit_echoes(profile, values, prior(profile, clutter), prior(profile, others), variance=variance)


def _kept_delays(profile: Profile, choice: Choice, gate: Gate) -> tuple[float, float]:
    start, stop = ((profile.index[0] + cell) * profile.transform.step for cell in (choice.start, choice.stop - 1))
    if isinstance(gate, tuple):
        return float(min(gate[0], start)), float(max(gate[1], stop))
    return float(start), float(stop)


def _note(profile: Profile, choice: Choice, kept: tuple[float, float]) -> str:
    note = f"The target's echo was kept from {engineering(kept[0], 's')} to {engineering(kept[1], 's')}"
    peaks = _peaks(profile, choice.clutter)
    if not peaks:
        return f"{note}, and no clutter was found outside it."
    listed = ", ".join(engineering(profile.delay[cell], "s") for cell in sorted(peaks[:4]))
    more = f" and {len(peaks) - 4} more delays" if len(peaks) > 4 else ""
    return f"{note}; clutter at {listed}{more} was fitted and subtracted."


def _peaks(profile: Profile, mask: Mask) -> list[int]:
    """The peak of each stretch of the mask, strongest first."""
    peaks = [int(start + profile.power[start:stop].argmax()) for start, stop in stretches(mask)]
    return sorted(peaks, key=lambda cell: -profile.power[cell])
