"""From paths to calibrated measurements."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from invscat.errors import InputError
from invscat.io import read
from invscat.measurement import ANTENNA_FIELDS, COORDINATES, Measurement
from invscat.polarization import AntennaPair
from invscat.prepare.calibration import calibrate
from invscat.prepare.campaign import FORMAT_OPTIONS, Campaign, Entry, entries, parse_campaign
from invscat.prepare.file_names import NamePattern, channels_in_names
from invscat.prepare.folders import Run, angles_from_names, channel_folders, members, run_files
from invscat.prepare.gates import Gate, checked_gate
from invscat.prepare.joining import join
from invscat.prepare.stacks import annotated

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
Progress = Callable[[str, float], None]


def load_measurements(
    paths: Paths,
    *,
    background: Paths | None = None,
    reference: Paths | None = None,
    sphere_diameter: float | None = None,
    reference_response: Paths | None = None,
    gate: Gate | str = "auto",
    angle_pattern: str | None = None,
    progress: Progress | None = None,
    plate_area: float | None = None,
    wires: Mapping[float, Paths] | None = None,
    dihedrals: Mapping[float, Paths] | None = None,
    **read_options: Any,
) -> list[Measurement]:
    """Read and calibrate files, globs, folders and campaigns (.toml), giving one measurement for each instrument.

    Files of one kind are joined if they are in one campaign, follow one name pattern, or differ only in polarization.
    Files or folders whose names differ only in a channel, such as HH and HV, are those channels.
    A folder is one run, with the angles in its files or in their names; or the campaign that it holds.
    Options given here replace a campaign's. See `calibrate` for the calibration and `read` for `read_options`.

    Args:
        angle_pattern: The form of the files' names, such as "az{azimuth}_pol{polarization}.s1p".
        progress: Called with the stage's name and the fraction of the files that has been read.
    """
    files = tuple(map(_own_campaign, _entries(paths)))
    if not files:
        raise InputError("no files were given; name at least one")
    flags = {key: value for key, value in read_options.items() if value is not None and value is not False}
    given: dict[str, Any] = {
        "background": _entries(background),
        "reference": _entries(reference),
        "reference_response": _entries(reference_response),
        "sphere_diameter": sphere_diameter,
        "plate_area": plate_area,
        "wires": _by_angle("wires", wires),
        "dihedrals": _by_angle("dihedrals", dihedrals),
        "angle_pattern": None if angle_pattern is None else NamePattern(angle_pattern),
    }
    given = {key: value for key, value in given.items() if value not in (None, (), {})}
    if given.keys() & {"sphere_diameter", "plate_area", "reference_response"}:
        given = {"sphere_diameter": None, "plate_area": None, "reference_response": ()} | given
    if (gate := checked_gate(gate)) != "auto":
        given["gate"] = gate
    campaigns = [parse_campaign(entry.path) for entry in files if _is_campaign(entry)]
    if loose := tuple(entry for entry in files if not _is_campaign(entry)):
        campaigns.append(Campaign(loose))
    return [measurement for campaign in campaigns for measurement in _load(replace(campaign, **given), flags, progress)]


def read_campaign(path: str | os.PathLike[str]) -> list[Measurement]:
    """The calibrated measurements of a campaign file: one for each kind of data in it."""
    return _load(parse_campaign(Path(path)), {})


def _entries(paths: Paths | None) -> tuple[Entry, ...]:
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths or []
    return tuple(entry for path in listed for entry in entries(os.fspath(path), Path()))


def _by_angle(name: str, paths: Mapping[float, Paths] | None) -> dict[float, tuple[Entry, ...]]:
    if not isinstance(paths, Mapping | None):
        raise InputError(f'{name} maps each angle in degrees to its files, as in {{45: "wire.s2p"}}')
    return {angle: _entries(own) for angle, own in (paths or {}).items()}


def _is_campaign(entry: Entry) -> bool:
    return entry.path.suffix.lower() == ".toml"


def _own_campaign(entry: Entry) -> Entry:
    """The campaign file of a folder that has one."""
    if not os.path.isdir(entry.path):  # noqa: PTH112 - a name that is too long is no folder either
        return entry
    campaigns = list(filter(_is_campaign, map(Entry, members(entry.path))))
    if len(campaigns) > 1:
        raise InputError(f"{entry.path} holds {len(campaigns)} .toml files; name the campaign that is meant")
    return campaigns[0] if campaigns else entry


def _load(campaign: Campaign, flags: Mapping[str, Any], progress: Progress | None = None) -> list[Measurement]:
    shared = {key: value for key, value in {**campaign.options, **flags}.items() if key in FORMAT_OPTIONS}
    if "=" in str(channels := {**campaign.options, **flags}.get("channels")):
        shared["channels"] = channels
    calibration: dict[str, Any] = {
        role: _read_together(listed, options, progress)
        for role, options in (("background", shared), ("reference", shared), ("reference_response", {}))
        if (listed := getattr(campaign, role))
    }
    for shape in ("wires", "dihedrals"):
        listed = getattr(campaign, shape).items()
        calibration[shape] = {angle: _read_together(own, shared, progress) for angle, own in listed}
    calibration |= {name: getattr(campaign, name) for name in ("sphere_diameter", "plate_area", "gate")}
    together: dict[tuple[str, str], list[Measurement]] = {}
    loose = []
    targets, taken = _each_folder(_targets(campaign)), _calibration_files(campaign)
    named = channels_in_names(entry.path for entry in targets)
    for done, entry in enumerate(targets):
        if progress and len(targets) > 1:
            progress("reading", done / len(targets))
        entry = replace(entry, pattern=entry.pattern or campaign.angle_pattern)
        part = _read_all(entry, campaign.options, flags, taken, progress)
        family = (campaign.source and campaign.source.name) or (entry.pattern and entry.pattern.text)
        common, channel = named.get(entry.path, ("", ""))
        if channel and part.polarization_deg is None:
            family, part = family or common, _in_channel(part, channel)
        elif channel and "channels" in flags and AntennaPair.named(channel).name not in part.channels():
            raise InputError(f"the name of {entry.path} contradicts --channels; name only the files that are meant")
        if family:
            together.setdefault((family, part.kind), []).append(part)
        else:
            loose.append(part)
    measurements = [_joined(parts, campaign) for parts in together.values()] + _joined_by_polarization(loose)
    return [calibrate(measurement, **calibration) for measurement in measurements]


def _each_folder(listed: Iterable[Entry]) -> list[Entry]:
    """The entries, with any folder of channel folders replaced by those."""
    inner = ((entry, channel_folders(entry.path) if os.path.isdir(entry.path) else []) for entry in listed)  # noqa: PTH112
    return [replace(entry, path=path) for entry, paths in inner for path in paths or [entry.path]]


def _in_channel(part: Measurement, channel: str) -> Measurement:
    note = "The channels are those in the names of the files or folders, transmitter first."
    return annotated(part.with_antennas(AntennaPair.named(channel)), note)


def _read_together(listed: Iterable[Entry], options: Mapping[str, Any], progress: Progress | None) -> Measurement:
    """Read the files of a background or of one reference as one measurement."""
    listed = _each_folder(listed)
    named, parts = channels_in_names(entry.path for entry in listed), []
    for entry in listed:
        part = _read_all(entry, options, {}, set(), progress)
        is_named = entry.path in named and part.polarization_deg is None
        parts.append(_in_channel(part, named[entry.path][1]) if is_named else part)
    return join(parts)


def _calibration_files(campaign: Campaign) -> set[str]:
    others = campaign.background + campaign.reference + campaign.reference_response
    others = sum((*campaign.wires.values(), *campaign.dihedrals.values()), others)
    return {os.path.realpath(entry.path) for entry in others}


def _targets(campaign: Campaign) -> list[Entry]:
    """Each file once, without the calibration's files and the campaign's own, which a wildcard picks up as well."""
    taken = _calibration_files(campaign)
    distinct: dict[tuple[str, str], Entry] = {}
    for entry in campaign.targets:
        if not _is_campaign(entry):
            distinct.setdefault((os.path.realpath(entry.path), repr(sorted(entry.options.items()))), entry)
    if not distinct:
        raise InputError(f"{campaign.name} lists only campaigns; list the data files themselves")
    # On its own, the reference is a fair target: it checks the calibration.
    return [entry for (path, _), entry in distinct.items() if path not in taken] or list(distinct.values())


def _read_all(
    entry: Entry, defaults: Mapping[str, Any], flags: Mapping[str, Any], taken: set[str], progress: Progress | None
) -> Measurement:
    """A file; or a folder's run as one measurement, without the files that are `taken`."""
    if not os.path.isdir(entry.path):  # noqa: PTH112
        return _read(entry, defaults, flags)
    paths, warnings = run_files(entry.path, entry.pattern, taken)
    run = Run({path: {} for path in paths})
    if entry.pattern is None:
        first = _read(replace(entry, path=paths[0]), defaults, flags)
        run = angles_from_names(paths, first.angle_deg is None and first.theta_deg is None and first.position_m is None)
    parts = []
    for done, (path, angles) in enumerate(run.angles.items()):
        if progress:
            progress(f"reading {len(paths)} files", done / len(paths))
        parts.append(_read(Entry(path, {**angles, **entry.options}, entry.pattern), defaults, flags))
    whole = replace(_joined(parts, Campaign()), name=entry.path.resolve().name or str(entry.path))
    return annotated(whole, *run.notes, warnings=(*warnings, *run.warnings))


def _read(entry: Entry, defaults: Mapping[str, Any], flags: Mapping[str, Any]) -> Measurement:
    own = dict(entry.pattern.angles(entry.path)) if entry.pattern else {}
    for options in (entry.options, flags):
        for key in own.keys() & options.keys():
            if own[key] != options[key]:
                raise InputError(f"{entry.path}: {key} is given as both {own[key]!r} and {options[key]!r}; drop one")
        own |= options
    return read(entry.path, **{**defaults, **own})


def _joined(parts: list[Measurement], campaign: Campaign) -> Measurement:
    measurement = join(parts)
    seen: dict[tuple[bytes, ...], Measurement] = {}
    for part in parts:
        if (twin := seen.setdefault(_coordinates(part), part)) is not part:
            warning = f"{twin.name} and {part.name} state the same angles, so they count as repeats of one view."
            measurement = annotated(measurement, warnings=(warning,))
            break
    if campaign.source and campaign.name:
        return replace(measurement, name=campaign.name, sources=(campaign.source, *measurement.sources))
    return measurement


def _joined_by_polarization(parts: list[Measurement]) -> list[Measurement]:
    groups: dict[object, list[Measurement]] = {}
    for place, part in enumerate(parts):
        alike = (part.kind, part.calibrated, _coordinates(part, ANTENNA_FIELDS))
        groups.setdefault(place if part.polarization_deg is None else alike, []).append(part)
    joined = []
    for group in groups.values():
        settings = [setting for part in group for setting in part.channels()]
        joined += [join(group)] if len(set(settings)) == len(settings) else group
    return joined


def _coordinates(part: Measurement, ignored: tuple[str, ...] = ()) -> tuple[bytes, ...]:
    """The distinct values of each coordinate, in a form that can be compared."""
    columns = (getattr(part, field) for field in COORDINATES if field not in ignored)
    return tuple(b"" if column is None else (np.unique(column) + 0.0).tobytes() for column in columns)
