"""What `characterize` returns: the estimator's answer, in words, and able to show itself."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from invscat.estimate.result import Answer
from invscat.report import display
from invscat.report.arviz_data import as_arviz
from invscat.report.wire_arrays import wire_arrays

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Characterization(Answer):
    __doc__ = Answer.__doc__

    def __repr__(self) -> str:
        return f"<Characterization: {self.verdict}, count {self.count.value}>"

    def __str__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        """The live report, with a static summary below it for notebook viewers that allow no scripts."""
        from invscat.report.document import render_report
        from invscat.report.page import in_a_frame

        return {"text/html": in_a_frame(render_report(self), self._repr_html_())}

    @property
    def wires(self) -> dict[str, Any]:
        """The `target` as arrays, if its elements are parallel wires. `invscat.report.wire_arrays` lists the keys."""
        return wire_arrays(self)

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each quantity: value, low and high in SI units and degrees, probability, unit, reason, label."""
        return display.as_dataframe(self)

    def to_arviz(self) -> Any:
        """The likeliest explanation's chain for ArviZ: `posterior` in SI units and degrees, and `lp` in `sample_stats`.

        ArviZ is the extra `invscat[arviz]`. Each walker is a chain, and `lp` is of the standardised parameters.
        """
        return as_arviz(self)
