"""The user's own fields for a page, such as a serial number."""

from collections.abc import Mapping

from invscat.errors import InputError


def checked_labels(labels: Mapping[str, object] | None) -> dict[str, str]:
    """Check the labels, and convert their values to text."""
    if not isinstance(labels, Mapping | None) or not all(
        isinstance(name, str) and name.strip() for name in labels or ()
    ):
        raise InputError(f"labels are a dictionary of texts by name, such as {{'serial': 'A17'}}; not {labels!r}")
    return {name: str(text) for name, text in (labels or {}).items()}
