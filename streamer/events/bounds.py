"""What msgspec does not check in the parts of a record that it skips: size, encoding and depth."""

import msgspec
import numpy as np

from streamer.events.incoming import Rejection
from streamer.text import JSON_STRING, MAX_NESTING, MAX_RECORD_BYTES, lenient_value

DECODE_ERRORS = (ValueError, msgspec.DecodeError, RecursionError)
TOO_SHORT_TO_NEST = 2 * MAX_NESTING
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def check_text(data: bytes) -> None:
    """Raises `Rejection`, or `UnicodeDecodeError` for what a second look may yet mend."""
    check_size(data)
    if not data.isascii():
        data.decode()
    if data.count(b"[") + data.count(b"{") > MAX_NESTING:
        brackets = np.frombuffer(JSON_STRING.sub(b"", data).translate(None, _NOT_BRACKETS), np.uint8)
        opening = (brackets == ord("[")) | (brackets == ord("{"))
        if np.cumsum(opening.astype(np.int8) * 2 - 1, dtype=np.int32).max(initial=0) > MAX_NESTING:
            raise too_deep()


def check_size(data: bytes) -> None:
    if len(data) > MAX_RECORD_BYTES:
        raise Rejection("too_large", f"the record has {len(data):,} bytes; the limit is {MAX_RECORD_BYTES:,}")


def too_deep() -> Rejection:
    return Rejection("too_large", f"the record is nested more than {MAX_NESTING} levels deep")


def loosely_read(data: bytes) -> object:
    """What Python's own reader makes of a text, or a `Rejection` that says where it is broken."""
    try:
        return lenient_value(data)
    except UnicodeDecodeError as error:
        raise Rejection("invalid", f"not UTF-8 at byte {error.start}") from None
    except ValueError as error:
        raise Rejection("invalid", f"not JSON: {error}") from None
    except RecursionError:
        raise too_deep() from None
