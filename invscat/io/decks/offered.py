"""The designs that a user offers: decks, folders of them, or targets."""

import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import forward
from invscat.errors import InputError
from invscat.io.decks.design import BuriedWireError, Design
from invscat.io.decks.reading import read_quietly
from invscat.io.decks.recognition import holds_design

MOST_DESIGNS = 5_000

OneDesign = forward.Target | str | os.PathLike[str]
Designs = OneDesign | Sequence[OneDesign]


def offered_designs(given: object) -> tuple[forward.Target, ...]:
    """The distinct designs, each with a unique name. An unreadable deck in a folder is skipped with a warning."""
    found: dict[str, forward.Target] = {}
    for item in () if given is None else given if isinstance(given, list | tuple) else [given]:
        for design in _designs(item):
            name, number = design.name or "design", 1
            while name in found and found[name] != replace(design, name=name):
                name = f"{design.name or 'design'} ({(number := number + 1)})"
            found[name] = design if name == design.name else replace(design, name=name)
    return tuple(found.values())


def _designs(item: object) -> Iterator[forward.Target]:
    if isinstance(item, forward.Target):
        if not (item.elements and all(body.wires for body in item.bodies)):
            raise InputError("a design needs at least one element, and all its elements must be wires")
        if any(isinstance(getattr(one, "network", None), forward.Feeder) for one in item.network):
            raise InputError("a design cannot hold a Feeder; give its sections as TransmissionLines")
        yield item
    elif not isinstance(item, str | os.PathLike):
        raise InputError(f"design takes a deck's path, a folder, a Design or a list of them, not {type(item).__name__}")
    elif Path(item).is_dir():
        yield from _in_folder(Path(item))
    else:
        yield _read(Path(item))


def _in_folder(folder: Path) -> list[Design]:
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    if len(decks := [path for path in paths if path.is_file() and holds_design(path)]) > MOST_DESIGNS:
        raise InputError(f"{folder} holds {len(decks)} decks, and the limit is {MOST_DESIGNS}; offer fewer")
    designs = []
    for path in decks:
        try:
            designs.append(_read(path))
        except InputError as error:
            warnings.warn(f"a design was left out: {error}", stacklevel=2)
    if not designs:
        raise InputError(f"{folder} holds no design that can be read; give a NEC deck, an MMANA file or their folder")
    return designs


def _read(path: Path) -> Design:
    try:
        return read_quietly(path, None)
    except BuriedWireError:
        return read_quietly(path, "none")
