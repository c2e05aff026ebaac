"""E-plane element pattern of a dielectric-covered ring array (Fathy and Hessel, 2004)."""

from forward.ring.geometry import RingArray
from forward.ring.poles import Pole, pattern_poles, planar_blind_angle, surface_wave_poles
from forward.ring.rays import Rays, ray_pattern
from forward.ring.series import active_admittance, active_reflection, element_pattern

__all__ = [
    "Pole",
    "Rays",
    "RingArray",
    "active_admittance",
    "active_reflection",
    "element_pattern",
    "pattern_poles",
    "planar_blind_angle",
    "ray_pattern",
    "surface_wave_poles",
]
