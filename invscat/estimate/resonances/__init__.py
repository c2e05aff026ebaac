"""Natural frequencies from the data alone, with no model of the target. docs/method.md states the method."""

from invscat.estimate.resonances.finding import FittedSweep, Resonances, find_resonances
from invscat.estimate.resonances.poles import Pole

__all__ = ["FittedSweep", "Pole", "Resonances", "find_resonances"]
