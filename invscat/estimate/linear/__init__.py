"""Rows of equal elements: the search, the rival explanations, and what can be concluded."""

from invscat.estimate.linear.answer import conclude
from invscat.estimate.linear.exploration import explore

__all__ = ["conclude", "explore"]
