"""What `characterize` returns: the estimator's answer, in words, and able to show itself."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from invscat.estimate.result import Answer
from invscat.report import display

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

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each quantity: value, low and high in SI units and degrees, probability, unit and reason."""
        return display.as_dataframe(self)
