"""Log lines for operators: an event's name and its fields, as text or as JSON.

Values are always written as JSON, so no text from outside can forge a line or style a terminal.
"""

import logging
import re
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import Any

import orjson

logger = logging.getLogger("streamer")
logger.addHandler(logging.NullHandler())
_secrets: set[str] = set()


def log(event: str, level: int = logging.INFO, **fields: Any) -> None:
    logger.log(level, event, extra={"fields": fields})


def hide(secrets: Iterable[str]) -> None:
    _secrets.update(filter(None, secrets))


def scrubbed(text: str) -> str:
    """librdkafka quotes some settings in its errors."""
    for secret in sorted(_secrets, key=len, reverse=True):
        text = text.replace(secret, "[hidden]")
    return text


class Throttle:
    """Lets through a few lines of each sort at a time, and tells the next one how many were left out."""

    def __init__(self, lines: int = 3, seconds: float = 10) -> None:
        self._lines, self._seconds = lines, seconds
        self._window_ends = 0.0
        self._seen: Counter[str] = Counter()
        self._left_out: Counter[str] = Counter()

    def warn(self, event: str, sort: str, **fields: Any) -> None:
        if (now := time.monotonic()) >= self._window_ends:
            self._window_ends = now + self._seconds
            self._seen.clear()
        self._seen[sort] += 1
        if self._seen[sort] > self._lines:
            self._left_out[sort] += 1
        elif left_out := self._left_out.pop(sort, 0):
            log(event, logging.WARNING, **fields, suppressed=left_out)
        else:
            log(event, logging.WARNING, **fields)


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, event = record.levelname.lower(), getattr(record, "event", record.getMessage())
        fields = getattr(record, "fields", None)
        if fields is None:  # a line of librdkafka's
            event, fields = "kafka", {"detail": event}
        fields = {key: scrubbed(value) if key == "detail" else value for key, value in fields.items()}
        if self._as_json:
            return _as_json({"time": moment, "level": level, "event": event, **fields})
        pairs = " ".join(f"{key}={_as_text(value)}" for key, value in fields.items())
        return f"{moment} {level:7} {event} {pairs}".rstrip()


def _as_text(value: Any) -> str:
    if isinstance(value, str) and re.fullmatch(r"[\w.:/-]+", value):
        return value
    return _as_json(value, keep=str.isprintable)


def _as_json(value: Any, keep: Callable[[str], bool] = str.isascii) -> str:
    """orjson writes every character as it is, and some would end a line or not fit the locale."""
    text = orjson.dumps(_whole_characters(value)).decode()
    return "".join(char if keep(char) and char != "\x7f" else _escaped(char) for char in text)


def _escaped(char: str) -> str:
    units = char.encode("utf-16-be")
    return "".join(f"\\u{units[at : at + 2].hex()}" for at in range(0, len(units), 2))


def _whole_characters(value: Any) -> Any:
    """orjson refuses half an emoji, which a rejected record may bring."""
    if isinstance(value, dict):
        return {key: _whole_characters(item) for key, item in value.items()}
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value


def send_to_stderr(as_json: bool) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(as_json))
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)  # librdkafka writes debug lines only when its `debug` asks for them
