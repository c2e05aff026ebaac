"""From a file to a design."""

import hashlib
import os
import stat
import warnings
from dataclasses import replace
from pathlib import Path

from forward.checks import ModelRangeWarning
from forward.loads import Load, require_load
from invscat.errors import InputError, model_errors_as_input_errors
from invscat.io.decks.cards import located
from invscat.io.decks.design import Design, design_of
from invscat.io.decks.limits import MAX_BYTES
from invscat.io.decks.mmana import read_mmana
from invscat.io.decks.nec import read_nec_deck
from invscat.io.decks.recognition import is_mmana
from invscat.io.decoding import decode


def read_design(path: str | os.PathLike[str], *, ground: str | None = None, termination: Load = 50.0) -> Design:
    """A NEC-2, 4nec2 or MMANA file as a target for `forward` and `simulate`, in the file's own axes.

    What cannot be modelled raises `InputError`, which names the card and its line. What was assumed is warned of, and
    kept in the design's `warnings`.

    Args:
        ground: By default, any ground in the file is taken as perfect. "none" gives the antenna alone, and "perfect"
            puts a ground at z = 0 whatever the file says.
        termination: The load on each source's port in an echo: ohms, or a function of frequency in Hz.
    """
    design = read_quietly(path, ground, termination)
    for warning in design.warnings:
        warnings.warn(f"{design.name}: {warning}", ModelRangeWarning, stacklevel=2)
    return design


def read_quietly(path: str | os.PathLike[str], ground: str | None = None, termination: Load = 50.0) -> Design:
    """As `read_design`, for a caller that shows the design's warnings itself."""
    if ground not in (None, "perfect", "none"):
        raise InputError(f"the ground is perfect or none, not {ground!r}")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a design is read from a file's path, not from {type(path).__name__}")
    with model_errors_as_input_errors():
        require_load(termination)
    name = Path(path).name or str(path)
    with located(name):
        text = decode(content := _content(Path(path)))[0]
        deck = read_mmana(text) if is_mmana(text) or name.lower().endswith(".maa") else read_nec_deck(text)
        design = design_of(deck, name, (ground or deck.ground) != "none", termination)
    return replace(design, sha256=hashlib.sha256(content).hexdigest())


def _content(path: Path) -> bytes:
    try:
        if stat.S_IFMT(path.stat().st_mode) not in (stat.S_IFREG, stat.S_IFIFO):
            raise InputError("this is a folder or a device; name a file")
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}; check the path") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"it is over the limit of {MAX_BYTES // 10**6} MB for a design")
    return content
