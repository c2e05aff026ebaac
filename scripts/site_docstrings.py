"""A Griffe extension for the API reference, which is read from the source without importing it."""

from typing import Any

import griffe


class BorrowedDocstrings(griffe.Extension):
    """A class that says `__doc__ = Base.__doc__` has that docstring only at run time."""

    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        """Take it from the base."""
        if "__doc__" in cls.members:
            cls.docstring = cls.mro()[0].docstring
