"""What the commands share: options, consoles and JSON output."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

from streamer.text import to_json

ConfigOption = Annotated[
    Path, typer.Option("--config", "-c", metavar="FILE", help="The TOML configuration.", show_default=False)
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]

# Markup is off, so that no name or value from outside can style the terminal.
console = Console(markup=False, highlight=False, emoji=False)
errors = Console(markup=False, highlight=False, emoji=False, stderr=True, soft_wrap=True)


def print_json(value: Any) -> None:
    sys.stdout.buffer.write(to_json(value, indent=True) + b"\n")  # JSON is UTF-8 in any locale
