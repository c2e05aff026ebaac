"""The `channels` option: which channel a file holds, which of its channels to keep, or which trace is which."""

import re
from dataclasses import replace
from itertools import product

import numpy as np

from invscat.errors import InputError
from invscat.io.labels import ANTENNAS
from invscat.io.trace import SourceTrace
from invscat.polarization import AntennaPair, antenna_pairs

_ENTRY = re.compile(r",(?=[^,=()]*=)")


def traces_of_channels(text: str) -> dict[AntennaPair, str]:
    """Each channel's trace, from "HH=S11,VV=S22" or from the antennas at the ports, "1=H,2=V"."""
    entries = [tuple(part.strip() for part in entry.split("=", 1)) for entry in _ENTRY.split(text)]
    if not all(len(entry) == 2 and all(entry) for entry in entries):
        raise InputError(f"cannot read the channels {text!r}; write HH=S11,HV=S21,VV=S22, or by port 1=H,2=V")
    if all(port.isdigit() for port, _ in entries):
        ports = product(entries, repeat=2)
        entries = [(f"{sent}/{received}", f"S({j},{i})") for (i, sent), (j, received) in ports]
    traces = {AntennaPair.named(channel): trace for channel, trace in entries}
    if len(traces) < len(entries) or len({trace.upper() for trace in traces.values()}) < len(entries):
        raise InputError(
            f"the channels {text!r} name a channel, a trace or a port twice; where transmitter and receiver have "
            "ports of their own, name the traces, as in HH=S31,HV=S41,VH=S32,VV=S42"
        )
    return traces


def in_channel(trace: SourceTrace, pair: AntennaPair) -> SourceTrace:
    """Assign a trace that states no polarization to that channel."""
    if "polarization" in trace.coordinates:
        raise InputError("the file states its own polarization, so no trace needs a channel; leave out --channels")
    stated = {role: np.broadcast_to(angle, len(trace.values)) for role, angle in zip(ANTENNAS, pair, strict=True)}
    return replace(trace, coordinates=trace.coordinates | stated)


def only_channels(trace: SourceTrace, channels: str) -> SourceTrace:
    """Keep only these channels of the trace. A trace that states none is assigned the one that is named."""
    pairs = antenna_pairs(channels)
    if "polarization" not in trace.coordinates:
        if len(pairs) > 1:
            raise InputError(f"say which trace holds each of {channels}, as in --channels HH=S11,VV=S22 or 1=H,2=V")
        return in_channel(trace, pairs[0])
    tilt = trace.coordinates["polarization"]
    ellipticity = trace.coordinates.get("ellipticity", np.zeros(len(tilt)))
    follows = zip(ANTENNAS, (tilt, tilt, ellipticity, ellipticity), strict=True)
    angles = np.column_stack([trace.coordinates.get(role, default) for role, default in follows])
    # An antenna at 135° is the one at −45°.
    rows = [((angles - pair) % 180 == 0).all(axis=1) for pair in pairs]
    if absent := [pair.name for pair, own in zip(pairs, rows, strict=True) if not own.any()]:
        raise InputError(f"there is no {absent[0]} channel; leave out --trace or --channels to read those it has")
    return replace(trace.select(np.any(rows, axis=0)), name=",".join(pair.name for pair in pairs))
