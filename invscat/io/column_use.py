"""A column together with what it was found to mean."""

from dataclasses import dataclass, replace

import numpy as np

from invscat.io.labels import Meaning, names_impedance
from invscat.io.table import Column


@dataclass
class ColumnUse:
    """A column and what it was found to mean. `place` is its index in the table."""

    column: Column
    meaning: Meaning
    place: int

    @property
    def role(self) -> str:
        """The column's role: one from `labels`, or one that its values show, such as "channel"."""
        return self.meaning.role

    @property
    def varies(self) -> bool:
        """Whether its numbers are not all the same."""
        values = self.column.values[~np.isnan(self.column.values)]
        return bool((values != values[:1]).any())

    def become(self, role: str) -> None:
        """Change the column's role."""
        self.meaning = replace(self.meaning, role=role)


def is_impedance(field: ColumnUse) -> bool:
    """Whether the column's name is that of an impedance or of a part of one, such as |Z| or Rs."""
    unit = field.meaning.unit
    is_named = names_impedance(field.meaning.name) or "impedance" in field.column.label.lower()
    return bool(is_named) and not (unit and unit.base == "dB")
