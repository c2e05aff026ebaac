"""Sledge's rules for reading an array off its echo: quick answers, with intervals, that can be checked on a plot."""

from invscat.estimate.recipes.apply import apply_recipes
from invscat.estimate.recipes.echoes import read_echo_train
from invscat.estimate.recipes.patterns import read_pattern
from invscat.estimate.recipes.polarization import polarization_from_matrix, polarization_from_rotation
from invscat.estimate.recipes.recipe import Recipe
from invscat.estimate.recipes.resonance import read_resonance
from invscat.estimate.recipes.spacing import projected_spacing, spacing_from_period, spacing_from_two_views
from invscat.estimate.recipes.sweeps import read_sweep

__all__ = [
    "Recipe",
    "apply_recipes",
    "polarization_from_matrix",
    "polarization_from_rotation",
    "projected_spacing",
    "read_echo_train",
    "read_pattern",
    "read_resonance",
    "read_sweep",
    "spacing_from_period",
    "spacing_from_two_views",
]
