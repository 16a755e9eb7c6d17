"""Names and values from outside, made fit to stand in a message."""

import difflib
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from streamer.errors import ConfigError
from streamer.text.json import lenient_text


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not among the known ones, and which of them is nearest."""
    nearest = difflib.get_close_matches(name[:100], list(known), n=1, cutoff=0)
    hint = f"the nearest is {shown(nearest[0])}" if nearest else "there are none"
    return f"unknown {what} {shown(name)}; {hint}"


def shown(value: Any) -> str:
    """A short, one-line form of a value that came from outside."""
    text = lenient_text(value, str)
    return printable(text if len(text) <= 80 else text[:77] + "...")


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def child(path: str, key: str) -> str:
    part = key if key.replace("-", "_").isidentifier() and len(key) <= 80 else shown(key)
    return f"{path}.{part}" if path else part


def check_names(table: object, what: str, known: list[str], path: str) -> None:
    """Where a setting is a table by name, each of its keys must be known."""
    for name in table if isinstance(table, dict) else ():
        if name not in known:
            raise ConfigError(f"{child(path, name)}: {unknown(what, name, known)}")


def figure(number: float) -> str:
    """Three digits, or a whole number with commas."""
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"


@lru_cache(4096)
def plain_name(name: str) -> str:
    """The same for camelCase, snake_case and kebab-case."""
    return name.strip().lower().replace("_", "").replace("-", "")
