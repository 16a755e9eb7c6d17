"""From a Python value, such as a dict, to the bytes of a record."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any, Final

import msgspec
import numpy as np

from streamer.events.bounds import too_deep
from streamer.events.incoming import Rejection
from streamer.text import lenient_text


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{type(value).__name__} is not a JSON value")


_encode: Final = msgspec.json.Encoder(enc_hook=_plain, decimal_format="number").encode


def as_text(value: object) -> bytes:
    """The record that a producer would have sent for a Python value."""
    try:
        if type(value) is not dict and isinstance(value, (bytes, bytearray, memoryview, str)):
            return _escaping_halves(value) if isinstance(value, str) else bytes(value)
        try:
            data: bytes = _encode(value)
        except UnicodeEncodeError:
            data = b"null"
        if data.find(b"null") >= 0:  # msgspec writes NaN as null, which would pass for a field left out
            return _escaping_halves(lenient_text(value, _plain_for_json))
        return data
    except (TypeError, ValueError, OverflowError, msgspec.EncodeError) as error:
        raise Rejection("invalid", f"not JSON: {error}") from None
    except RecursionError:
        raise too_deep() from None


def _escaping_halves(text: str) -> bytes:
    return text.encode(errors="backslashreplace")  # which for half an emoji is JSON's own escape


def _plain_for_json(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    return value.isoformat() if isinstance(value, date) else msgspec.to_builtins(value, enc_hook=_plain)
