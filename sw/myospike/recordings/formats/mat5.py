"""A check of a MATLAB 5 file's framing. scipy trusts it, and a wrong tag can kill the process."""

import math
import struct
import zlib

from myospike.recordings.formats import limits

_MATRIX, _COMPRESSED = 14, 15
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # the types of numbers and of text
_CHAR, _SPARSE, _LAST_NUMERIC = 4, 5, 15  # classes of array
_COMPLEX = 0x800


def check(name: str, content: bytes) -> None:
    """Raises if an array is malformed, or if they are too large or too deep to unpack."""
    if 0 in content[:4]:  # which marks version 4
        return
    order, at, unpacked, packs = "<" if content[126:128] == b"IM" else ">", 128, 0, []
    while at + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        element = memoryview(content)[at + 8 : (at := at + 8 + size)]
        if kind == _COMPRESSED:
            _, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(element, 8))
            limits.check_size(name, unpacked := unpacked + size)
            packs.append((element, size))
        elif kind == _MATRIX:
            _check_matrix(name, element, order, 0)
    for element, size in packs:
        whole = (stream := zlib.decompressobj()).decompress(element, size + 64)
        if not stream.eof:
            raise ValueError("a compressed array is cut short")
        _check_matrix(name, memoryview(whole)[8:], order, 0)


def _check_matrix(name: str, matrix: memoryview, order: str, depth: int) -> None:
    limits.check_depth(name, depth)
    if not matrix:
        return
    (flags,), at, parts = struct.unpack_from(f"{order}I", matrix, 8), 16, []
    while at < len(matrix):
        kind, size = struct.unpack_from(f"{order}II", matrix, at)
        if kind >> 16:  # up to four bytes of data stand in the tag itself
            kind, size = kind & 0xFFFF, 0
        if at + 8 + size > len(matrix) or kind not in {*_PLAIN, _MATRIX}:
            raise ValueError("a part of an array is cut short or of no known type")
        parts.append((kind, matrix[at + 8 : at + 8 + size]))
        if kind == _MATRIX:
            _check_matrix(name, parts[-1][1], order, depth + 1)
        at += 8 + size + -size % 8
    if (kind := flags & 0xFF) > _LAST_NUMERIC:
        return
    # The shape and the name; then indices if it is sparse; then the real and imaginary parts.
    needed = 3 + 2 * (kind == _SPARSE) + bool(flags & _COMPLEX)
    shape = [count for (count,) in struct.iter_unpack(f"{order}I", parts[0][1])]
    lacking = kind >= _CHAR and (len(parts) < needed or _MATRIX in dict(parts))
    if lacking or len(shape) < 2 or (kind != _SPARSE and math.prod(shape) > len(matrix)):
        raise ValueError("an array is malformed")
