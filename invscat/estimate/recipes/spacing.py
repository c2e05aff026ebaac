"""The spacing from the period of the grating lobes."""

import math
from dataclasses import dataclass

from forward.constants import SPEED_OF_LIGHT
from invscat.errors import InputError
from invscat.estimate.interval import Estimate, unknown
from invscat.estimate.recipes.traces import bounds, scaled

_TINY = 1e-9


@dataclass(frozen=True)
class Branch:
    """One root of eq. 36. `normal_deg` is the turn from the first view, toward the second, to the array's normal."""

    spacing_m: Estimate
    normal_deg: Estimate


@dataclass(frozen=True)
class TwoViews:
    """Both roots of eq. 36: for views on opposite sides of the array's normal, and on the same side."""

    opposite_sides: Branch
    same_side: Branch


def projected_spacing(lobe_period_hz: Estimate | float, *, bistatic_deg: float = 0.0) -> Estimate:
    """d·|sin φ| in metres, which is all that one view at an unknown angle can give."""
    _require_finite(bistatic_deg=bistatic_deg)
    foreshortening = abs(math.cos(math.radians(bistatic_deg / 2)))
    if foreshortening < _TINY:
        return unknown("in the forward direction all echoes arrive together; measure backscatter")
    return scaled(_period(lobe_period_hz), SPEED_OF_LIGHT / (2 * foreshortening), -1)


def spacing_from_period(
    lobe_period_hz: Estimate | float, incidence_deg: float, *, bistatic_deg: float = 0.0
) -> Estimate:
    """d = c / (2 Δf |sin φ|) in metres. The angle is taken as exact; for bistatic data it is the bisector's."""
    _require_finite(incidence_deg=incidence_deg)
    sine = abs(math.sin(math.radians(incidence_deg)))
    if sine < _TINY:
        return unknown("at broadside all echoes arrive together; turn the array by 40° or more")
    return scaled(projected_spacing(lobe_period_hz, bistatic_deg=bistatic_deg), 1 / sine)


def spacing_from_two_views(
    first_period_hz: Estimate | float,
    second_period_hz: Estimate | float,
    separation_deg: float = 90.0,
    *,
    one_face: bool = False,
) -> TwoViews:
    """Solve eq. 36, asin(c/2Δf₁d) ± asin(c/2Δf₂d) = Θ, for two backscatter views `separation_deg` apart.

    At 90° the branches give the same spacing; otherwise only a third view, or a fit, can choose. Bare wires look the
    same from behind, so a root may put a view past the end of the row: `one_face` rules such roots out.
    """
    _require_finite(separation_deg=separation_deg)
    first, second = projected_spacing(first_period_hz), projected_spacing(second_period_hz)
    separation = math.radians(abs((separation_deg + 180) % 360 - 180))
    reason = first.reason if first.value is None else second.reason
    if math.sin(separation) < _TINY:
        reason = "eq. 36 has no root for views along one line, which repeat each other; turn by about 90°"
    elif first.value is not None and second.value is not None:
        return TwoViews(*(_branch(first, second, separation, side, one_face) for side in (1, -1)))
    return TwoViews(_no_root(reason), _no_root(reason))


def _branch(first: Estimate, second: Estimate, separation: float, side: int, one_face: bool) -> Branch:
    assert first.value is not None and second.value is not None
    spacing, normal = _root(first.value, second.value, separation, side)
    if one_face and math.cos(normal) * math.cos(separation - normal) < -_TINY:
        return _no_root(
            f"eq. 36 has no root on this branch with both views, {math.degrees(separation):.4g}° apart, on one face of "
            "the array; check the separation and the periods"
        )
    shifted = [
        [_root(bound, second.value, separation, side) for bound in bounds(first)],
        [_root(first.value, bound, separation, side) for bound in bounds(second)],
    ]
    spacing_error = math.hypot(*(max(abs(d - spacing) for d, _ in pair) for pair in shifted))
    normal_error = math.degrees(math.hypot(*(max(abs(n - normal) for _, n in pair) for pair in shifted)))
    normal_deg = math.degrees(normal) % 180
    return Branch(
        Estimate(spacing, max(spacing - spacing_error, 0.0), spacing + spacing_error),
        Estimate(normal_deg, normal_deg - normal_error, normal_deg + normal_error),
    )


def _root(first: float, second: float, separation: float, side: int) -> tuple[float, float]:
    """The spacing and the normal's angle, from the two views' d·|sin φ|.

    The unknown is the first view's arcsine, which is bracketed on both branches and passes smoothly through 90°.
    """
    from scipy.optimize import brentq

    def imbalance(angle: float) -> float:
        return second * math.sin(angle) - first * math.sin(separation - side * angle)

    angle = brentq(imbalance, 0, separation if side > 0 else math.pi - separation)
    return (first + second) / (math.sin(angle) + math.sin(separation - side * angle)), side * angle


def _no_root(reason: str | None) -> Branch:
    return Branch(unknown(reason), unknown(reason))


def _period(given: Estimate | float) -> Estimate:
    period = given if isinstance(given, Estimate) else Estimate(given, given, given)
    if period.value is not None and not all(0 < number < math.inf for number in (period.value, *bounds(period))):
        raise InputError(f"a lobe period and its bounds must be finite and above zero, not {given!r}")
    return period


def _require_finite(**angles: float) -> None:
    for name, angle in angles.items():
        if not math.isfinite(angle):
            raise InputError(f"{name} must be a finite angle in degrees, not {angle!r}")
