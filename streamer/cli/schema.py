from typing import Annotated

import typer

from streamer.cli.common import print_json
from streamer.dispatch.mismatch import unknown
from streamer.dispatch.schemas import SHAPES, json_schema
from streamer.errors import ConfigError


def schema(kind: Annotated[str, typer.Argument(help=", ".join(SHAPES))]) -> None:
    """Print the JSON Schema of one kind of event."""
    if kind not in SHAPES:
        raise ConfigError(unknown("kind of event", kind, SHAPES))
    print_json(json_schema(kind))
