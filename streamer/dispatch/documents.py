"""Read a user's TOML file into typed structs, whichever editor saved it."""

import codecs
import os
import tomllib
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from streamer.dispatch.mismatch import find_mismatch
from streamer.errors import ConfigError

T = TypeVar("T")

# UTF-32 comes first, as its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def load_toml(path: str | os.PathLike[str], shape: type[T]) -> T:
    try:
        return convert(parse_toml(read_text(path)), shape)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None


def encoding_of(start: bytes) -> str:
    """The Unicode encoding of a text that opens with ASCII, from its first four bytes."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if start[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if start[:1] == b"\0" else "utf-8-sig"


def read_text(path: str | os.PathLike[str]) -> str:
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise ConfigError(f"cannot be read: {error.strerror}") from None
    try:
        return data.decode(encoding_of(data[:4]))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"line {line} is not UTF-8; save the file as UTF-8") from None


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ConfigError(f"not valid TOML: {error}") from None


def convert(document: dict[str, Any], shape: type[T]) -> T:
    try:
        return msgspec.convert(document, shape, strict=False)
    except msgspec.ValidationError as error:
        raise ConfigError(find_mismatch(document, shape) or str(error)) from None
