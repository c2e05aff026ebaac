"""The error that bad input raises."""


class InputError(ValueError):
    """A file, option or measurement cannot be used. The message names the cause and the remedy."""
