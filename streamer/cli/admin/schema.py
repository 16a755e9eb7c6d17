from typing import Annotated

import typer

from streamer.cli.common import print_json
from streamer.errors import ConfigError
from streamer.events import SHAPES, json_schema
from streamer.text import unknown


def schema(kind: Annotated[str, typer.Argument(help=", ".join(SHAPES))]) -> None:
    """Print the JSON Schema of one kind of event."""
    if kind not in SHAPES:
        raise ConfigError(unknown("kind of event", kind, SHAPES))
    print_json(json_schema(kind))
