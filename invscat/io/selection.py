"""Naming the traces of a source and choosing one."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from invscat.errors import InputError
from invscat.io import cells
from invscat.io.channels import in_channel, only_channels, traces_of_channels
from invscat.io.extraction import traces_in
from invscat.io.labels import CHANNELS, CIRCULAR_CHANNELS, without_coordinates
from invscat.io.overrides import Overrides, key_of, relabel
from invscat.io.settings import as_axis_advice
from invscat.io.table import SourceTable
from invscat.io.text import shown
from invscat.io.trace import SourceTrace, concatenate
from invscat.io.unit_names import parse_units

_REPEAT = re.compile(r"\b(?:sweep|run|repeat|shot) ?\d+\b", re.IGNORECASE)
_LONG_NUMBER = re.compile(r"(?<==)-?\d+\.\d{7,}(?:e[-+]?\d+)?")
_LISTED = 20
_FEW = 3


def all_traces(tables: list[SourceTable], overrides: Overrides, unit: str | None) -> list[SourceTrace]:
    """The traces of all tables under unique names; those that continue one another become one."""
    units = parse_units(unit)
    groups: dict[tuple[object, ...], list[SourceTrace]] = defaultdict(list)
    failures = []
    for table in tables:
        try:
            relabel(table, overrides, units)
            traces = traces_in(table, units)
        except InputError as error:
            failures.append((len(table.lines), table.place(0), error))
            continue
        seen: Counter[object] = Counter()
        for trace in traces:
            first_row = tuple(
                (role, float(values[0])) for role, values in trace.coordinates.items() if values.strides == (0,)
            )
            seen[trace.name, first_row] += 1
            spelled = frozenset(without_coordinates(_REPEAT.sub("", label)) for label in trace.labels)
            kind = (frozenset(trace.coordinates), trace.values.dtype, bool(trace.problem), trace.secondary, spelled)
            groups[table.title, _REPEAT.sub("", trace.name).strip(), seen[trace.name, first_row], kind].append(trace)
    if not groups:
        raise max(failures, key=lambda failure: failure[0])[2]
    skipped = tuple(f"skipped the table at {place}: {error}" for _, place, error in failures[:_LISTED])
    merged = [concatenate(parts) for parts in groups.values()]
    lone = [shown(trace.labels[0]) for trace in merged if trace.is_lone_phase][:1]
    skipped += tuple(f"the phase in column {label} belongs to no magnitude; pair them with --columns" for label in lone)
    names = _unique_names([(str(key[0]), str(key[1])) for key in groups])
    return [
        replace(trace, name=name, warnings=(*trace.warnings, *skipped))
        for trace, name in zip(merged, names, strict=True)
    ]


def candidates(traces: list[SourceTrace]) -> list[SourceTrace]:
    """The traces that could be meant when none is named."""
    primary = [trace for trace in traces if not trace.secondary] or traces
    return [trace for trace in primary if trace.holds_data] or primary[:1]


def choose(traces: list[SourceTrace], name: str | None) -> SourceTrace:
    """The named trace, or else the only one that holds data."""
    found = candidates(traces) if name is None else _named(traces, name)
    if name is not None and not found and name.upper() in (*CHANNELS, *CIRCULAR_CHANNELS):
        if "polarization" not in (whole := choose(traces, None)).coordinates:
            raise InputError(f"there is no {name.upper()} channel; leave out --trace")
        return only_channels(whole, name)
    if not found:
        raise InputError(f"there is no trace {shown(name or '')}; give --trace one of {_listing(traces)}")
    if len(found) > 1 and len(primary := [trace for trace in found if not trace.secondary and trace.holds_data]) == 1:
        found = primary
    if len(found) > 1:
        raise InputError(_which_trace(found, traces))
    trace = found[0]
    if trace.problem:
        raise InputError(trace.problem)
    if others := [other for other in traces if other is not trace]:
        return trace.noting(f"read trace {shown(trace.name)}, and not {_listing(others)}")
    return trace


def choose_channels(traces: list[SourceTrace], name: str | None, channels: str | Sequence[str] | None) -> SourceTrace:
    """As `choose`, with the `channels` that `read` takes."""
    if channels is None:
        return choose(traces, name)
    text = channels if isinstance(channels, str) else ",".join(map(str, channels))
    if "=" not in text:
        if name is None and len(found := candidates(traces)) > 1:
            raise InputError(
                f"say which of {_listing(found)} is which channel, as in --channels HH=S11,VV=S22 or 1=H,2=V"
            )
        return only_channels(choose(traces, name), text)
    if name is not None:
        raise InputError("--channels names the traces itself; leave out --trace")
    parts = {}
    for pair, wanted in traces_of_channels(text).items():
        found = _named(traces, wanted) or _named(traces, re.sub(r"[(,)]", "", wanted))
        if not found:
            raise InputError(f"there is no trace {shown(wanted)} for {pair.name}; it has {_listing(traces)}")
        parts[pair.name] = in_channel(choose(found, None), pair)
    if len({(frozenset(part.coordinates), part.values.dtype) for part in parts.values()}) > 1:
        raise InputError("the channels' traces are not of one kind; export each with its phase, on the same axes")
    note = "read " + ", ".join(f"{channel} from {part.name}" for channel, part in parts.items())
    return replace(concatenate(list(parts.values())), name=",".join(parts)).noting(note)


def _unique_names(titled: list[tuple[str, str]]) -> list[str]:
    several_titles = len({title for title, _ in titled}) > 1
    counts = Counter(name for _, name in titled)
    names = [
        f"{name} ({title})"
        if name and title and several_titles and counts[name] > 1
        else name or (several_titles and title) or "echo"
        for title, name in titled
    ]
    counts, seen = Counter(names), Counter[str]()
    for index, name in enumerate(names):
        seen[name] += 1
        names[index] = f"{name} #{seen[name]}" if counts[name] > 1 else name
    return names


def _named(traces: list[SourceTrace], name: str) -> list[SourceTrace]:
    """The traces that match `name`: in whole, by a label, by a word (S21 for Trc1_S21), or by their number."""
    key = key_of(name)
    bare = re.sub(r"^(?:channel|ch|c)(?=\d)", "", key)
    tests = (
        lambda trace: trace.name == name,
        lambda trace: key_of(trace.name) == key,
        lambda trace: key in map(key_of, trace.labels),
        lambda trace: re.sub(r"^(?:channel|ch|c)(?=\d)", "", key_of(trace.name)) == bare,
        lambda trace: key.isdigit() and str(next(i for i, one in enumerate(traces, 1) if one is trace)) == key,
        lambda trace: not key.isdigit() and key in map(key_of, trace.name.split()),
        lambda trace: "=" in name and bool(re.search(rf"(?<!\w){re.escape(name)}(?![\w.])", trace.name)),
        lambda trace: _rounded(trace.name) == name,
        lambda trace: name in (f"{trace.name} #{form + 1}" for form in range(trace.forms)),
    )
    return next((found for test in tests if (found := list(filter(test, traces)))), [])


def _which_trace(found: list[SourceTrace], traces: list[SourceTrace]) -> str:
    headings = [number for trace in traces if (number := cells.number(trace.labels[0])) is not None]
    if len(headings) == len(traces) and len(found) > _LISTED:
        axis = f"{headings[0]:g}:{(headings[-1] - headings[0]) / (len(traces) - 1):g}"
        return (
            f"{len(found):,} columns hold data, each under a number; choose one with --trace and its number. If the "
            f"numbers are evenly spaced positions or angles, state them with their unit, as in "
            f"--columns position_m={axis} or azimuth_deg={axis}"
        )
    problem = f" ({found[0].problem})" if found[0].problem else ""
    message = f"{len(found):,} traces hold data{problem}; choose one with --trace: {_listing(found)}"
    settings = found[0].settings
    if not settings and len(found) > _LISTED:
        return f"{message}. If they are a scan or a turn, state its start and step, as in --columns position_m=0:0.01"
    is_along_axis = len(found) > _FEW or " index=" in found[0].name
    if settings and is_along_axis and re.search(r"=-?\d", found[0].name):
        return f"{message}. To read them as one measurement: {as_axis_advice(settings)}"
    return message


def _rounded(name: str) -> str:
    """The name with long numbers rounded, dropping the digits that their binary form adds."""
    return _LONG_NUMBER.sub(lambda number: f"{float(number[0]):.6g}", name)


def _listing(traces: list[SourceTrace]) -> str:
    """The traces' names for a message: all of a short list, and the start of a long one."""
    first = traces if len(traces) <= _LISTED else traces[: _FEW if traces[0].settings else _LISTED]
    names = [one.name if re.fullmatch(r"[\w,]{1,60}", one.name) else shown(_rounded(one.name), 80) for one in first]
    return ", ".join(names) + (f" and {len(traces) - len(first):,} more" if len(traces) > len(first) else "")
