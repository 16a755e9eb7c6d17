"""A job's features as the sixteen bytes each that kernels read, and back."""

import hashlib
import struct
from functools import lru_cache

from streamer.policy.memory.learning_records import ASSUMED, GIVEN

WIDTH = 16
ABSENT = bytes(WIDTH)
_NUMBER = struct.Struct("=dQ")
_CUT = b"\xff"  # which UTF-8 never has


def pack_number(value: float, is_assumed: bool = False) -> bytes:
    """An assumed number is a job's size, and tells nothing of its reward."""
    return _NUMBER.pack(value, ASSUMED if is_assumed else GIVEN)


def number_in(values: bytes, feature: int) -> float:
    number: float = _NUMBER.unpack_from(values, feature * WIDTH)[0]
    return number


@lru_cache(4096)
def _short(text: str) -> bytes:
    return _packed(text)


def pack_category(text: str) -> bytes:
    return _short(text) if len(text) < 100 else _packed(text)


def _packed(text: str) -> bytes:
    """A long text keeps its start, to be shown, and a digest, to be told apart."""
    data = text.encode(errors="replace")
    if len(data) <= WIDTH and b"\0" not in data:
        return data.ljust(WIDTH, b"\0")
    return data[:10].replace(b"\0", b" ").ljust(10) + _CUT + hashlib.blake2b(data, digest_size=5).digest()


def category_in(value: bytes) -> str:
    start, cut, _ = value.partition(_CUT)
    return start.rstrip(b"\0").decode(errors="ignore") + "\N{HORIZONTAL ELLIPSIS}" * bool(cut)
