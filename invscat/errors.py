"""The error that bad input raises."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A file, option or measurement cannot be used. The message names the cause and the remedy."""


@contextmanager
def model_errors_as_input_errors() -> Iterator[None]:
    """For calls into `forward`, which reports an impossible geometry as a plain ValueError."""
    try:
        yield
    except ValueError as error:
        raise InputError(str(error)) from None
