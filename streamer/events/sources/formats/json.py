"""JSON, which needs no schema."""

from typing import Any

import msgspec

from streamer.events.bounds import DECODE_ERRORS, TOO_SHORT_TO_NEST, check_size, check_text, loosely_read
from streamer.text import as_standard_json, masked, with_whole_characters

_decode = msgspec.json.Decoder().decode


def read_json(data: bytes) -> tuple[bytes, Any]:
    """The text to pass on as a payload, and its value."""
    try:
        if len(data) > TOO_SHORT_TO_NEST:
            check_text(data)
        return data, _decode(data)
    except DECODE_ERRORS:
        check_size(data)
    text = masked(data)
    document = loosely_read(with_whole_characters(text))
    check_text(text)
    return as_standard_json(text), document
