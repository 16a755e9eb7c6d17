"""Cut a stream of JSON Lines into records, whichever program saved it."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from streamer.text.bounds import MAX_RECORD_BYTES
from streamer.text.toml import encoding_of

_LINE_END = re.compile(rb"\r\n?|\n")
_PADDING = b" \t\x1a"  # the last ends a file that DOS tools wrote


def numbered_lines(chunks: Iterable[bytes]) -> Iterator[list[tuple[int, bytes]]]:
    """For each chunk, the lines that it completes, blank ones aside. One far too long is cut short."""
    number, partial, after_cr = 0, b"", False
    for chunk in chain(_as_utf8(iter(chunks)), [b"\r"]):
        *lines, rest = _LINE_END.split(chunk.removeprefix(b"\n") if after_cr else chunk)
        after_cr = chunk.endswith(b"\r")
        if lines:
            lines[0], partial = partial + lines[0], b""
        if len(partial) <= MAX_RECORD_BYTES:
            partial += rest
        stripped = (line.removeprefix(codecs.BOM_UTF8).strip(_PADDING) for line in lines)
        yield [(at, line) for at, line in enumerate(stripped, number + 1) if line]
        number += len(lines)


def _as_utf8(chunks: Iterator[bytes]) -> Iterator[bytes]:
    first = next(chunks, b"")
    encoding = encoding_of(first[:4])
    if encoding == "utf-8-sig":
        return chain([first], chunks)  # undecoded, so that one bad line spoils no other
    return (text.encode() for text in codecs.iterdecode(chain([first], chunks), encoding, errors="replace"))
