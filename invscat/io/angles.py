"""Angles in degrees."""

from typing import Any


def wrapped(angle_deg: Any, period_deg: float = 360) -> Any:
    """The same angle, or array of them, within half a period of zero. A polarization's period is 180°."""
    return (angle_deg + period_deg / 2) % period_deg - period_deg / 2
