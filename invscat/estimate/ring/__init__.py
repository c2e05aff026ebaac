"""The dielectric cover of a ring array, from one element's pattern."""

from invscat.estimate.ring.answer import conclude
from invscat.estimate.ring.exploration import explore

__all__ = ["conclude", "explore"]
