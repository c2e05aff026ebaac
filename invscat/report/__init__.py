"""Results to look at, hand on and reopen. The plots are in `invscat.report.plots`."""

from invscat.report.folder import load, save, write_report

__all__ = ["load", "save", "write_report"]
