"""Ground-penetrating radar's own files, and gprMax's.

The libraries that read these formats (readgssi, ImpDAR) are under the AGPL and the GPL, so they are not used.
"""

from collections.abc import Callable
from pathlib import Path

from invscat.errors import InputError
from invscat.io.radar.gssi import is_gssi, read_gssi
from invscat.io.radar.headers import beside
from invscat.io.radar.mala import read_mala
from invscat.io.radar.scan import RadarScan
from invscat.io.radar.sensors_software import read_sensors_software

_HEADER_OF = {".rd3": ".rad", ".rd7": ".rad", ".dt1": ".hd"}

COMPANION_SUFFIXES = (".rad", ".hd", ".dzx", ".dzg", ".cor", ".mrk", ".gps", ".gp2")
"""The suffixes of the headers, marks and satellite positions that radars save beside their data."""


def read_radar(content: bytes, path: Path, read_header: Callable[[Path], bytes]) -> RadarScan | None:
    """The scan in a radar's file; None if it is no such file. Data without a signature are known by their suffix."""
    suffix = path.suffix.lower()
    if suffix == ".dzt" or is_gssi(content):
        return read_gssi(content)
    for data, header in _HEADER_OF.items():
        if suffix == header and (found := beside(path, data)):
            raise InputError(f"this is only a radar's header; name {found.name}, which holds the traces")
    if suffix not in _HEADER_OF:
        return None
    if (found := beside(path, _HEADER_OF[suffix])) is None:
        name = path.stem + (_HEADER_OF[suffix].upper() if path.suffix.isupper() else _HEADER_OF[suffix])
        raise InputError(
            f"its header {name}, which gives the times and positions, is missing; put it in the same folder"
        )
    try:
        text = read_header(found)
    except InputError as error:
        raise InputError(f"{found.name}: {error}") from None
    if suffix == ".dt1":
        return read_sensors_software(content, text, found.name)
    return read_mala(content, text, found.name, is_32_bit=suffix == ".rd7")
