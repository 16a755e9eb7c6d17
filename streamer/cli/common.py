"""What the commands share: options, consoles and JSON output."""

import sys
from pathlib import Path
from typing import Annotated, Any

import msgspec
import typer
from rich.console import Console

ConfigOption = Annotated[
    Path, typer.Option("--config", "-c", metavar="FILE", help="The TOML configuration.", show_default=False)
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]

# Markup is off, so that no name or value from outside can style the terminal.
console = Console(markup=False, highlight=False, emoji=False)
errors = Console(markup=False, highlight=False, emoji=False, stderr=True, soft_wrap=True)


def print_json(value: Any) -> None:
    """NaN and infinities come out as null, and numpy values as plain ones."""
    data = msgspec.json.encode(value, enc_hook=lambda array: array.tolist())
    sys.stdout.buffer.write(msgspec.json.format(data) + b"\n")  # JSON is UTF-8 in any locale
