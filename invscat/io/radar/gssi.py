"""GSSI's DZT files: a header of 1024 bytes for each channel, and then scan after scan, with the channels in turn."""

from typing import Any

import numpy as np

from invscat.errors import InputError
from invscat.io.radar.scan import RadarScan, as_typed

_HEADER_BYTES = 1024
_FIELDS: Any = {
    "tag": ("<u2", 0),
    "data_offset": ("<u2", 2),
    "samples": ("<u2", 4),
    "bits": ("<u2", 6),
    "scans_per_metre": ("<f4", 14),
    "range_ns": ("<f4", 26),
    "channels": ("<u2", 52),
    "permittivity": ("<f4", 54),
}
_HEADER = np.dtype(_FIELDS)
_WORDS = {8: ("u1", 128), 16: ("<u2", 32768), 32: ("<i4", 0)}
"""By the number of bits: a sample's type, and the value that stands for no field."""
_MARK_WORDS = 2
_MOST_CHANNELS = 16
_HIGHEST_PERMITTIVITY = 100  # Water's is 81.


def is_gssi(content: bytes) -> bool:
    """Whether this is a DZT file, by its word size and its tag: 0x0nFF, or 0xFnFF in older files."""
    has_tag = len(content) >= 8 and content[0] == 0xFF and (content[1] < 0x10 or 0xF0 <= content[1] <= 0xF3)
    return has_tag and int.from_bytes(content[6:8], "little") in _WORDS


def read_gssi(content: bytes) -> RadarScan:
    """Every channel, with the positions that the survey wheel gave."""
    if not is_gssi(content) or len(content) < _HEADER_BYTES:
        raise InputError("the file does not start with a whole GSSI header; it is cut off or damaged, so copy it again")
    header = np.frombuffer(content, _HEADER, 1)[0]
    samples, channels, stated = int(header["samples"]), max(int(header["channels"]), 1), int(header["data_offset"])
    if stated == _HEADER_BYTES // 2 and header["tag"] >= 0xF000:
        raise InputError("the file has GSSI's old header of 512 bytes; save it again with RADAN")
    start = _HEADER_BYTES * (stated if stated < _HEADER_BYTES else channels)  # A small offset counts whole headers.
    if channels > _MOST_CHANNELS or not 0 < start <= len(content):
        raise InputError(
            f"the header claims {channels} channel(s) that start at byte {start:,}, which a file of {len(content):,} "
            "bytes does not hold; it is cut off or damaged, so copy it again"
        )
    scan, (word, zero) = RadarScan("GSSI DZT"), _WORDS[int(header["bits"])]
    traces = scan.whole_traces(len(content) - start, samples, channels * samples * np.dtype(word).itemsize)
    words = np.frombuffer(content, word, traces * channels * samples, start).reshape(traces, channels, samples)
    per_metre = float(as_typed(header["scans_per_metre"]))
    position_m = np.arange(traces) / per_metre if 0 < per_metre < np.inf else None
    if position_m is None and traces > 1:
        scan.without_positions = "this GSSI scan was recorded against time, without a survey wheel"
    for channel in range(channels):
        values = words[:, channel].astype(float) - zero
        values[:, :_MARK_WORDS] = values[:, _MARK_WORDS, None]
        step_s = _range_ns(content[:start], channel) * 1e-9 / samples
        scan.add_channel(f"CH{channel + 1}", step_s, position_m, {"field": values})
    scan.notes.append("each trace's first two words are marks, so they are given the third one's value")
    if 1 <= header["permittivity"] <= _HIGHEST_PERMITTIVITY:
        scan.permittivity = float(as_typed(header["permittivity"]))
    return scan


def _range_ns(headers: bytes, channel: int) -> float:
    """The channel's time range in ns, or else the first channel's. Two antennas in one housing may differ."""
    own = headers[channel * _HEADER_BYTES :][:_HEADER_BYTES]
    return float(as_typed(np.frombuffer(own if is_gssi(own) else headers, _HEADER, 1)[0]["range_ns"]))
