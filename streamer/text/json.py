"""JSON with no fixed shape. Typed events are msgspec's, and everything else is orjson's.

orjson keeps to the standard, and users' text does not always: it may hold NaN, half an emoji, or an
integer of any length. Python's own module serves for those, here and nowhere else.
"""

import json
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import msgspec
import orjson


def to_json(value: Any, indent: bool = False) -> bytes:
    """NaN and infinities come out as null, and structs and numpy values as plain ones."""
    return orjson.dumps(value, _plain, orjson.OPT_NON_STR_KEYS | (orjson.OPT_INDENT_2 if indent else 0))


def _plain(value: Any) -> Any:
    if isinstance(value, msgspec.Struct):
        return msgspec.structs.asdict(value)
    return list(value) if isinstance(value, tuple) else value.tolist()


def lenient_text(value: Any, default: Callable[[Any], Any]) -> str:
    """Keeps NaN, so that a message can show it and a check can refuse it."""
    return json.dumps(value, ensure_ascii=False, default=default)


def lenient_value(text: bytes) -> Any:
    """Reads NaN, so that the field which holds one can be named."""
    return json.loads(text.decode())


def exact_value(text: bytes) -> Any:
    """Keeps every digit of a long integer, which orjson would round."""
    try:
        return json.loads(text)
    except ValueError:  # Python refuses to read an integer of over 4,300 digits in one go
        return json.loads(text, parse_int=lambda digits: int(Decimal(digits)))
