"""The most that a passive linear array can backscatter (Solymar and Appel-Hansen, 1974)."""

from forward.bound.absolute import LONGEST_DIPOLE_WAVELENGTHS, max_cross_section
from forward.bound.maximum import MaxBackscatter, max_backscatter, max_backscatter_grid
from forward.bound.network import impedance_matrix, relative_backscatter

__all__ = [
    "LONGEST_DIPOLE_WAVELENGTHS",
    "MaxBackscatter",
    "impedance_matrix",
    "max_backscatter",
    "max_backscatter_grid",
    "max_cross_section",
    "relative_backscatter",
]
