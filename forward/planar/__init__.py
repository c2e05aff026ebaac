"""Monostatic scattering by planar arrays (Lu, Gong, Zhang and Ling), factorised and coupled.

The array lies in the x-y plane with its dipoles along x. θ is measured from z and φ from x toward y.
"""

from forward.planar.coupled import coupled_backscatter, wire_array
from forward.planar.elements import Dipole, HalfWaveDipole, Modes, PaperDipole
from forward.planar.factorised import (
    aperture_rcs,
    array_factor,
    element_modes,
    factorised_backscatter,
    scattering_modes,
)
from forward.planar.geometry import PlanarArray
from forward.planar.separation import Separation, separate_modes

__all__ = [
    "Dipole",
    "HalfWaveDipole",
    "Modes",
    "PaperDipole",
    "PlanarArray",
    "Separation",
    "aperture_rcs",
    "array_factor",
    "coupled_backscatter",
    "element_modes",
    "factorised_backscatter",
    "scattering_modes",
    "separate_modes",
    "wire_array",
]
