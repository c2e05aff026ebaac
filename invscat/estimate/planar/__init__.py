"""Rectangular grids of equal elements, from monostatic cuts or a θ-φ grid."""

from invscat.estimate.planar.answer import conclude
from invscat.estimate.planar.exploration import explore

__all__ = ["conclude", "explore"]
