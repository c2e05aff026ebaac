"""report.html."""

from invscat.estimate.result import Characterization
from invscat.report.page import Section, Table, render_page


def render_report(result: Characterization) -> str:
    """The report as one HTML page."""
    rows = [(name, str(estimate.value or estimate.reason)) for name, estimate in result.estimates.items()]
    return render_page(result.verdict, [Section("Answer", [Table(("Quantity", "Value"), rows)])])
