"""FEKO far fields (.ffe)."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.io import limits
from invscat.io.directions import spherical_basis
from invscat.io.plane_waves import ScatteredRows
from invscat.io.records import LINE_START, bare_lines, numbers_in
from invscat.io.sections import differences
from invscat.io.table import SourceTable
from invscat.io.text import shown

MONOSTATIC = "request a far field in the plane wave's incident direction"

_NEEDED = ("theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")
_NAMES = ("configuration name", "request name")
_FRAME = {"origin": [0.0, 0.0, 0.0], "u-vector": [1.0, 0.0, 0.0], "v-vector": [0.0, 1.0, 0.0]}
_UNDERSTOOD = (*_NAMES, "frequency", "incident wave direction", "result type", "coordinate system")
_IMMATERIAL = re.compile(r"no\. of .*|efficiency|date")


@dataclass
class _FekoBlock:
    """One solution: its header's settings by their keys in lower case, and its numbered lines."""

    settings: dict[str, str]
    labels: list[str]
    rows: list[tuple[int, str]] = field(default_factory=list)

    def stated(self, key: str, count: int) -> list[float]:
        """The numbers of a setting such as "(90, 25)"."""
        line, text = self.rows[0][0], self.settings.get(key, "").strip("() ")
        if not text:
            raise InputError(f"line {line}: no {key.title()} is stated above this row; {MONOSTATIC}")
        # Decimal commas double the parts between commas.
        if "." not in text and len(parts := re.split(r"[,;\s]+", text)) == 2 * count:
            text = " ".join(f"{whole}.{fraction}" for whole, fraction in zip(parts[::2], parts[1::2], strict=True))
        if len(values := numbers_in(text, line)) != count:
            raise InputError(f"line {line}: the {key.title()} above this row must be {count} number(s)")
        return values

    @property
    def statements(self) -> tuple[str, ...]:
        """All that may tell this block's sweep from another."""
        names = [self.settings[key] for key in _NAMES if self.settings.get(key)]
        others = (key for key in self.settings if key not in _UNDERSTOOD and not _IMMATERIAL.fullmatch(key))
        return (*names, *(f"{key}={self.settings[key]}" for key in others))


def is_feko(text: str) -> bool:
    """By its first header line."""
    return bool(re.search(rf"(?im){LINE_START}##[ \t]*File[ \t,;]+Type:[ \t,;]*Far[ \t,;]?field", text[:4096]))


def read_feko(text: str) -> list[SourceTable]:
    """One table for each configuration, request and incident polarization that scatters a plane wave."""
    blocks = _blocks(text)
    kinds = dict.fromkeys(block.settings.get("result type", "Gain") for block in blocks)
    others = [kind for kind in kinds if kind.upper() != "RCS"]
    if not blocks:
        raise InputError("the FEKO far field has no rows; export it again")
    if len(others) == len(kinds):
        raise InputError(
            f"this FEKO far field has result type {shown(others[0])}, and an antenna's gain pattern is not "
            f"backscatter; export result type RCS: excite the model with a plane wave and {MONOSTATIC}"
        )
    sweeps: dict[tuple[str, ...], list[_FekoBlock]] = {}
    seen: Counter[object] = Counter()
    for block in (block for block in blocks if block.settings.get("result type", "").upper() == "RCS"):
        # The file does not state a wave's polarization: a second one is only the same wave listed again.
        wave = (block.statements, *block.stated("frequency", 1), *block.stated("incident wave direction", 2))
        seen[wave] += 1
        sweeps.setdefault((*block.statements, f"incident polarization {seen[wave]}"), []).append(block)
    limits.check_limit(len(sweeps), limits.MAX_TRACES, "traces")
    tables = [_table(sweep) for sweep in sweeps.values()]
    for table, title in zip(tables, differences(list(sweeps)), strict=True):
        table.title = title
        table.notes += [f"far fields of result type {shown(kind)} are left out" for kind in others[:3]]
    return tables


def _blocks(text: str) -> list[_FekoBlock]:
    blocks = [_FekoBlock({}, [])]
    for number, line in bare_lines(text):
        if line.startswith(("##", "**")):
            continue
        if not line.startswith("#"):
            blocks[-1].rows.append((number, line))
            continue
        if (last := blocks[-1]).rows:
            kept = {key: value for key, value in last.settings.items() if key in ("frequency", "result type")}
            blocks.append(_FekoBlock(kept, last.labels))
        key, colon, value = line.strip("# \t").partition(":")
        if colon:
            blocks[-1].settings[re.sub(r"[\s,;]+", " ", key.lower()).strip()] = " ".join(value.strip(",;").split())
        elif set(labels := re.findall(r'[^\s",;]+', key.lower())) & {"theta", "u"}:
            blocks[-1].labels = labels
    return [block for block in blocks if block.rows]


def _numbers(block: _FekoBlock) -> RealArray:
    """For each row: its line, the frequency, the wave's direction, the needed columns, and the total RCS."""
    if not set(_NEEDED) <= set(block.labels):
        raise InputError(
            f"line {block.rows[0][0]}: the columns must include {', '.join(_NEEDED)}; export spherical coordinates"
        )
    stated = [*block.stated("frequency", 1), *block.stated("incident wave direction", 2)]
    rows = []
    for number, line in block.rows:
        if len(values := numbers_in(line, number)) != len(block.labels):
            raise InputError(f"line {number}: expected {len(block.labels)} numbers; export the file again")
        row = dict(zip(block.labels, values, strict=True))
        rows.append([number, *stated, *(row[label] for label in _NEEDED), row.get("rcs(total)", np.nan)])
    return np.array(rows)


def _table(blocks: list[_FekoBlock]) -> SourceTable:
    rows = np.concatenate([_numbers(block) for block in blocks])
    fields = rows[:, 6:10:2] + 1j * rows[:, 7:10:2]
    # The ratio of the cross section to the field gives the incident wave's strength, which the file leaves out.
    power = (np.abs(fields) ** 2).sum(axis=1)
    ratios = rows[power > 0, 10] / power[power > 0]
    known = len(ratios) and ratios.min() > 0 and np.ptp(ratios) < 1e-3 * ratios.min()
    fields = fields * np.sqrt(np.median(ratios) if known else 4 * np.pi)
    wave = np.repeat(np.arange(len(blocks)), [len(block.rows) for block in blocks])
    frequency, wave_theta, wave_phi, theta, phi = rows.T[1:6]
    scattered = ScatteredRows(rows[:, 0].astype(np.intp), wave, frequency, wave_theta, wave_phi, theta, phi, fields)
    scattered, warnings = _in_global_axes(scattered, blocks[0])
    scattered = scattered.in_wave_basis()[0]
    table = scattered.table({"RCS Theta": scattered.components[:, 0], "RCS Phi": scattered.components[:, 1]})
    table.warnings += warnings + _omissions(blocks)
    if not known:
        table.notes.append("the incident wave is taken to be 1 V/m")
    return table


def _in_global_axes(rows: ScatteredRows, block: _FekoBlock) -> tuple[ScatteredRows, list[str]]:
    """The rows of a request that has a workplane of its own, and warnings about it."""
    origin, u, v = (np.array(block.stated(key, 3) if key in block.settings else _FRAME[key]) for key in _FRAME)
    warnings = []
    if origin.any():
        place = ", ".join(f"{value:g}" for value in origin)
        warnings.append(f"the far field's Origin is ({place}) m; its phase is kept as it is, referred to that point")
    normal = np.cross(u, v)
    axes = np.array([axis / np.linalg.norm(axis) for axis in (u, np.cross(normal, u), normal)]).T
    if not np.isfinite(axes).all():
        raise InputError("the far field's U-Vector and V-Vector span no plane; export it again")
    if np.allclose(axes, np.eye(3), atol=1e-6):
        return rows, warnings
    turned = "the far field's U-Vector and V-Vector turn its axes"
    if rows.is_back.all():
        return rows, [*warnings, f"{turned}; its angles and components are kept in those axes, not the model's"]
    outward, *across = np.einsum("xy,vyr->vxr", axes, spherical_basis(rows.theta, rows.phi))
    theta = np.degrees(np.arctan2(np.hypot(*outward[:2]), outward[2])).round(9)
    phi = np.degrees(np.arctan2(outward[1], outward[0])).round(9)
    components = np.einsum("gxr,oxr,ro->rg", spherical_basis(theta, phi)[1:], across, rows.components)
    rows = replace(rows, theta=theta, phi=phi, components=components)
    if not rows.is_back.any():
        raise InputError(f"{turned}, and in the model's axes none of its rows is backscatter; {MONOSTATIC}")
    return rows, [*warnings, f"{turned}; it is converted to the model's, in which the wave's direction is taken to be"]


def _omissions(blocks: list[_FekoBlock]) -> list[str]:
    """Warnings for header lines that were not understood, and for rows that a header announces but the file lacks."""
    known = (*_UNDERSTOOD, *_FRAME)
    unknown = [key for key in blocks[0].settings if key not in known and not _IMMATERIAL.fullmatch(key)]
    warnings = [f"the header line {shown(f'{key}: {blocks[0].settings[key]}')} is ignored" for key in unknown[:3]]
    for block in blocks:
        counts = [block.settings.get(f"no. of {angle} samples", "") for angle in ("theta", "phi")]
        if all(re.fullmatch(r"[0-9]{1,9}", count) for count in counts):
            declared, line = int(counts[0]) * int(counts[1]), block.rows[0][0]
            if declared != len(block.rows):
                return [*warnings, f"the block at line {line} declares {declared} rows but holds {len(block.rows)}"]
    return warnings
