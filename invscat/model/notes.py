"""A finding that is to be put into words. `invscat.report.messages` holds the words."""

from typing import Any


class Note(str):
    """The key of a message, with the facts that fill it."""

    facts: dict[str, Any]

    def __new__(cls, key: str, /, **facts: Any) -> "Note":
        note = super().__new__(cls, key)
        note.facts = facts
        return note
