"""The report's plots. Each takes a result and a matplotlib Axes (by default a new one), and returns the Axes.

One that does not apply to the result raises InputError, saying what it needs.
"""

from invscat.report.plots.bound import plot_bound
from invscat.report.plots.delay import plot_echo_train, plot_range_profile
from invscat.report.plots.drawing import plot_array
from invscat.report.plots.elements import plot_element_map
from invscat.report.plots.fit import plot_fit, plot_residuals
from invscat.report.plots.focused import plot_fit_image, plot_fit_ranges
from invscat.report.plots.modes import plot_modes
from invscat.report.plots.patterns import plot_polarization, plot_transmit_pattern
from invscat.report.plots.posterior import plot_chain, plot_corner, plot_count_probabilities, plot_trade
from invscat.report.plots.scene import plot_scene

__all__ = [
    "plot_array",
    "plot_bound",
    "plot_chain",
    "plot_corner",
    "plot_count_probabilities",
    "plot_echo_train",
    "plot_element_map",
    "plot_fit",
    "plot_fit_image",
    "plot_fit_ranges",
    "plot_modes",
    "plot_polarization",
    "plot_range_profile",
    "plot_residuals",
    "plot_scene",
    "plot_trade",
    "plot_transmit_pattern",
]
