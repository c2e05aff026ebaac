"""The array's impedances and currents in as many digits as its spacing needs."""

import math
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from forward.constants import ComplexArray, RealArray

Element = Literal["isotropic", "dipole"]


def optimal_reactances(count: int, spacing: float, angle_deg: float, element: Element) -> RealArray:
    """The loads that reach the bound once the mutual reactances are cancelled; infinite for an open circuit."""
    mp = _context_for(count, spacing)
    resistance = _toeplitz(mp, [z.real for z in impedance_row(count, spacing, element)])
    phasors = _phasors(mp, count, spacing, angle_deg)
    even, odd = [f.real for f in phasors], [f.imag for f in phasors]
    even_current, odd_current = mp.lu_solve(resistance, even), mp.lu_solve(resistance, odd)
    if mp.fdot(even, even_current) >= mp.fdot(odd, odd_current) * (1 - mp.mpf(10) ** -30):
        voltages, currents = odd, even_current
    else:
        voltages, currents = [-c for c in even], odd_current
    no_current = mp.norm(currents, mp.inf) * mp.mpf(10) ** -(30 + count)
    return np.array(
        [
            float(v / i) if abs(i) > no_current else (math.inf if abs(v) > 1e-30 else 0.0)
            for v, i in zip(voltages, currents, strict=True)
        ]
    )


def precise_backscatter(
    spacing: float, angle_deg: float, element: Element, network: ComplexArray, *, cancel_mutual_reactance: bool
) -> float:
    """|fᵀ(Z_a + Z_m)⁻¹f|² over the elements that are not open."""
    count = len(network)
    mp = _context_for(count, spacing)
    row = [z.real if cancel_mutual_reactance else z for z in impedance_row(count, spacing, element)]
    closed = np.flatnonzero(np.isfinite(network.diagonal())).tolist()
    total = mp.matrix([[row[abs(p - q)] + mp.mpc(complex(network[p, q])) for q in closed] for p in closed])
    phasors = _phasors(mp, count, spacing, angle_deg)
    drive = [phasors[p] for p in closed]
    return float(abs(mp.fdot(drive, mp.lu_solve(total, drive))) ** 2)


@lru_cache(maxsize=256)
def impedance_row(count: int, spacing: float, element: Element) -> tuple[Any, ...]:
    """First row of Z_a over one element's radiation resistance, with no self-reactance."""
    mp = _context_for(count, spacing)
    mutual = _isotropic_mutual if element == "isotropic" else _dipole_mutual
    return (mp.mpc(1), *(mutual(mp, 2 * mp.pi * mp.mpf(spacing) * step) for step in range(1, count)))


def _isotropic_mutual(mp: Any, kd: Any) -> Any:
    return 1j * mp.expj(-kd) / kd


def _dipole_mutual(mp: Any, kd: Any) -> Any:
    """Side-by-side half-wave dipoles, by the induced EMF."""
    outer = mp.hypot(kd, mp.pi) + mp.pi
    centre, far, near = (mp.mpc(mp.ci(x), -mp.si(x)) for x in (kd, outer, kd**2 / outer))
    return (2 * centre - far - near) / (mp.euler + mp.log(2 * mp.pi) - mp.ci(2 * mp.pi))


def _phasors(mp: Any, count: int, spacing: float, angle_deg: float) -> list[Any]:
    step = mp.mpf(spacing) * mp.cospi(mp.mpf(angle_deg) / 180)
    return [mp.expjpi((2 * p + 1 - count) * step) for p in range(count)]


def _toeplitz(mp: Any, row: list[Any]) -> Any:
    return mp.matrix([[row[abs(p - q)] for q in range(len(row))] for p in range(len(row))])


def _context_for(count: int, spacing: float) -> Any:
    """R's condition number stays below (4 / kd) to the power 2n."""
    lost = 2 * count * max(0.0, math.log10(2 / (math.pi * spacing)))
    return _context(50 + count + math.ceil(lost))


@lru_cache(maxsize=32)
def _context(digits: int) -> Any:
    import mpmath

    context = mpmath.mp.clone()
    context.dps = digits
    return context
