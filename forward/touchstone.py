"""A Touchstone file as a scikit-rf Network.

scikit-rf scales version 1's Y, H and G as it does Z, leaves part of a two-port triangle unset, and takes a descending
sweep for noise data. It is therefore handed a text in which none of those arises.
"""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from forward.constants import ComplexArray, RealArray

_HYBRID_SIGNS = {"h": [1.0, -1.0], "g": [-1.0, 1.0]}
_TWO_PORT_WIDTH, _NOISE_WIDTH = 9, 5


def read_network(path: Path) -> Any:
    """Read a Touchstone file as a Network of S-parameters, in order of rising frequency."""
    import skrf

    try:
        # Only comments can hold other characters than ASCII's.
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if not any("." in line.partition("!")[0] for line in lines if "[" not in line):
        # Some analysers write decimal commas.
        lines = [line if "[" in line else line.replace(",", ".") for line in lines]
    is_version_1 = not any(re.match(r"\s*\[version\]\s*2", line, re.IGNORECASE) for line in lines)
    parameter, lines = _as_if_scattering(lines)
    if not is_version_1:
        lines = _with_whole_triangle(lines)
    elif re.fullmatch(r"\.[syzhg]2p", path.suffix, re.IGNORECASE):
        lines = _without_noise(lines)
    text = io.StringIO("\n".join(lines))
    text.name = path.name
    try:
        # Given a path, Network() would first try to unpickle the file.
        content = skrf.io.Touchstone(text)
        frequency, matrices = content.get_sparameter_arrays()
        order, ohms = np.argsort(frequency, kind="stable"), content.z0
        if parameter != "s":
            matrices = scattering_from(matrices, parameter, None if is_version_1 else ohms[0].real)
    except (ValueError, LookupError, TypeError, AttributeError, NotImplementedError) as error:
        raise ValueError(f"{path} is not a Touchstone file that scikit-rf can read ({error})") from None
    if (np.diff(frequency[order]) == 0).any():
        raise ValueError(f"{path} gives one frequency twice; keep one sweep in each file")
    return skrf.Network(f=frequency[order], f_unit="Hz", s=matrices[order], z0=ohms[order], s_def=content.s_def)


def scattering_from(matrices: ComplexArray, parameter: str, ohms: RealArray | None) -> ComplexArray:
    """S from z, y, h or g matrices (frequencies, ports, ports) in ohms and siemens; normalised if `ohms` is None.

    With v = a + b and i = a - b at each port, all four are M(a - Db) = a + Db, where the diagonal D is +1 at a port
    whose voltage the matrix gives and -1 at one whose current it gives. Then S = D (M + 1)⁻¹ (M - 1).
    """
    ports = matrices.shape[1]
    if parameter in _HYBRID_SIGNS and ports != 2:
        raise ValueError(f"{parameter.upper()}-parameters are defined for two ports, not {ports}; export S-parameters")
    signs = np.array(_HYBRID_SIGNS.get(parameter, [1.0 if parameter == "z" else -1.0] * ports))
    if ohms is not None:
        if not (np.isfinite(ohms) & (ohms > 0)).all():
            raise ValueError("the reference resistance must be above zero; correct it, or export S-parameters")
        matrices = matrices * np.outer(ohms ** (-signs / 2), ohms ** (-signs / 2))
    identity = np.eye(ports)
    usable = np.flatnonzero(np.isfinite(matrices).all(axis=(1, 2)))
    usable = usable[np.isfinite(np.linalg.slogdet(matrices[usable] + identity)[1])]
    result = np.full(matrices.shape, np.nan, complex)
    result[usable] = signs[:, None] * np.linalg.solve(matrices[usable] + identity, matrices[usable] - identity)
    return result


def _as_if_scattering(lines: list[str]) -> tuple[str, list[str]]:
    """The option line's kind of parameter; and the lines with S in its place, so that the numbers stay as they are."""
    for index, line in enumerate(lines):
        if line.lstrip().startswith("#"):
            words = line.partition("!")[0].lower().replace("#", " ").split()
            unit, parameter, form = (
                next((word for word in words if word in choices), choices[0])
                for choices in (("ghz", "mhz", "khz", "hz", "thz"), ("s", "y", "z", "h", "g"), ("ma", "db", "ri"))
            )
            ohms = [word for word in words if word not in (unit, parameter, form, "r")] or ["50"]
            return parameter, [*lines[:index], " ".join(["#", unit, "s", form, "r", *ohms]), *lines[index + 1 :]]
    return "s", lines


def _without_noise(lines: list[str]) -> list[str]:
    """Drop the noise data from a version 1 two-port, and mark it as version 2, which allows falling frequencies."""
    widths, end = [len(re.split("[!#]", line)[0].split()) for line in lines], len(lines)
    if next(filter(None, widths), 0) == _TWO_PORT_WIDTH:
        for index in reversed(range(len(lines))):
            if widths[index] not in (0, _NOISE_WIDTH):
                break
            end = index if widths[index] else end
    return ["[Version] 2.0", *lines[:end]]


def _with_whole_triangle(lines: list[str]) -> list[str]:
    """Declare a triangular matrix in the order that scikit-rf fills in correctly. It is symmetric, so that is safe."""
    for index, line in enumerate(lines):
        if re.match(r"\s*\[matrix format\]\s*(lower|upper)", line, re.IGNORECASE):
            lines = [*lines[:index], "[Two-Port Data Order] 12_21", *lines[index:]]
            return [re.sub(r"(?i)(order\]\s*)21_12", r"\g<1>12_21", line) for line in lines]
    return lines
