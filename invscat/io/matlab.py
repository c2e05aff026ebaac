"""MATLAB's level 5 files, which `save` writes with -v6 and -v7.

SciPy's reader checks no size before it allocates, and a damaged type code can crash the process.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invscat.errors import InputError
from invscat.io import limits
from invscat.io.stored import ArrayContents

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TEXT_TYPES = {16: "u1", 17: "u2", 18: "u4"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCTURE, _TEXT, _NUMERIC, _OPAQUE = 1, 2, 4, range(6, 16), 17
_COMPLEX_FLAG = 0x800
_LONGEST_TEXT = 256
_FIRST_PIECE_BYTES = 4096

_Elements = Iterator[tuple[int, memoryview]]


class _MatDamageError(Exception):
    """The bytes are not what their tags say."""


def is_matlab(content: bytes) -> bool:
    """By the version and the byte order that end its header."""
    return content[_HEADER_BYTES - 4 : _HEADER_BYTES] in _BYTE_ORDERS


def read_matlab(content: bytes) -> ArrayContents:
    """Every numeric or text variable, also within structures and cells."""
    reader = _MatReader(_BYTE_ORDERS[content[_HEADER_BYTES - 4 : _HEADER_BYTES]], ArrayContents())
    try:
        for kind, data in reader.elements(memoryview(content)[_HEADER_BYTES:]):
            if kind == _COMPRESSED:
                kind, data = reader.inflated(data)
            reader.take(kind, data, None)
    except (_MatDamageError, struct.error, zlib.error, StopIteration):
        raise InputError("the MATLAB file is cut off or damaged; save it again") from None
    return reader.found


@dataclass
class _MatReader:
    order: str
    found: ArrayContents
    inflated_bytes: int = 0

    def elements(self, data: memoryview) -> _Elements:
        """The type and the content of each tagged element."""
        start = 0
        while len(data) - start >= 8:
            kind, size = struct.unpack_from(f"{self.order}II", data, start)
            if kind >> 16:  # Up to four bytes share a word with their tag.
                yield kind & 0xFFFF, data[start + 4 : start + 4 + min(kind >> 16, 4)]
                start += 8
                continue
            limits.check_limit(size, limits.MAX_FILE_BYTES, "bytes in one variable")
            yield kind, data[start + 8 : start + 8 + size]
            if start + 8 + size > len(data):
                raise _MatDamageError
            start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def inflated(self, data: memoryview) -> tuple[int, memoryview]:
        """Unpacked in growing pieces, so that the sizes declared in each are checked before the next."""
        stream = zlib.decompressobj()
        kind, size = struct.unpack(f"{self.order}II", stream.decompress(data, 8))
        self.inflated_bytes += size
        limits.check_limit(self.inflated_bytes, limits.MAX_FILE_BYTES, "bytes in the unpacked file")
        content = b""
        while True:
            wanted = min(max(3 * len(content), _FIRST_PIECE_BYTES), size + 8 - len(content))
            content += (piece := stream.decompress(stream.unconsumed_tail, wanted))
            if stream.eof or not piece or len(content) > size:
                break
            with suppress(_MatDamageError, StopIteration):  # As expected of a part.
                _MatReader(self.order, ArrayContents(cells=self.found.cells)).take(kind, memoryview(content), None)
        if not stream.eof:  # Only the end holds the checksum.
            raise _MatDamageError
        return kind, memoryview(content)

    def take(self, kind: int, data: memoryview, path: tuple[str, ...] | None) -> None:
        """Add one variable, or under `path` one field or cell."""
        if kind != _MATRIX:
            raise _MatDamageError
        if not len(data):
            return
        parts = self.elements(data)
        flags = int(self._integers(parts)[0])
        kind = flags & 0xFF
        shape = [] if kind == _OPAQUE else self._integers(parts).tolist()
        name = bytes(next(parts)[1]).decode(errors="replace")
        if path is None and not name:  # MATLAB's own store of objects.
            return
        path = path or (name,)
        self.found.admit(path, shape, 8)
        if kind in _NUMERIC:
            values = self._numbers(parts, shape).astype(float)
            self.found.add(path, values + 1j * self._numbers(parts, shape) if flags & _COMPLEX_FLAG else values)
        elif kind == _TEXT:
            self._take_text(parts, path, shape)
        elif kind in (_CELL, _STRUCTURE):
            self._take_members(parts, path, math.prod(shape), self._field_names(parts) if kind == _STRUCTURE else [])
        else:
            self.found.omit(path, "is an object, a table or a sparse matrix", "save it as a plain numeric array")

    def _numbers(self, parts: _Elements, shape: list[int] | None) -> NDArray[Any]:
        kind, data = next(parts)
        if (code := (_NUMBER_TYPES | _TEXT_TYPES).get(kind)) is None or len(data) % int(code[1]):
            raise _MatDamageError
        values = np.frombuffer(data, self.order + code)
        if shape is not None and len(values) != math.prod(shape):
            raise _MatDamageError
        return values if shape is None else values.reshape(shape, order="F")

    def _integers(self, parts: _Elements) -> NDArray[Any]:
        values = self._numbers(parts, None)
        if values.dtype.kind == "f" or not 0 < len(values) <= _LONGEST_TEXT or values.min() < 0:
            raise _MatDamageError
        return values

    def _take_text(self, parts: _Elements, path: tuple[str, ...], shape: list[int]) -> None:
        if len(shape) != 2 or not 0 < math.prod(shape) <= _LONGEST_TEXT:
            return
        codes = self._numbers(parts, None)[: 4 * _LONGEST_TEXT]
        encoding = "utf-8" if codes.itemsize == 1 else "utf-16-le"
        text = codes.astype(f"<u{min(codes.itemsize, 2)}").tobytes().decode(encoding, errors="replace")
        self.found.add(path, np.array([text[row :: shape[0]].strip() for row in range(shape[0])]))

    def _field_names(self, parts: _Elements) -> list[str]:
        width, names = max(int(self._integers(parts)[0]), 1), bytes(next(parts)[1])
        limits.check_limit(len(names) // width, limits.MAX_COLUMNS, "fields in one structure")
        pieces = (names[start : start + width] for start in range(0, len(names), width))
        return [piece.partition(b"\0")[0].decode(errors="replace") for piece in pieces]

    def _take_members(self, parts: _Elements, path: tuple[str, ...], count: int, fields: list[str]) -> None:
        for index, (kind, data) in enumerate(parts):
            number, place = divmod(index, max(len(fields), 1))
            owner = path if count == 1 else (*path[:-1], f"{path[-1]}({number + 1})")
            self.found.admit(owner, (), 0)
            self.take(kind, data, (*owner, fields[place] if fields else path[-1]))
