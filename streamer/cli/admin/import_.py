from pathlib import Path
from typing import Annotated, Literal

import typer

from streamer import load_config
from streamer.cli.common import ConfigOption, console
from streamer.errors import ConfigError, StateError

_OFFSETS = {
    None: "The group's offsets stay as they were: what it handled after the export is not handled again.",
    "earliest": "The group had no offsets, and now starts with the earliest records of its input topics.",
    "latest": "The group had no offsets, and now starts after the records that its input topics hold.",
}


def import_(
    config_path: ConfigOption,
    file: Annotated[Path, typer.Argument(metavar="IN", help="A snapshot from `export`, `pipe` or Python.")],
    replace: Annotated[bool, typer.Option("--replace", help="Discard the state that is there.")] = False,
    start: Annotated[
        Literal["earliest", "latest"] | None,
        typer.Option(help="Where a group with no offsets starts, if its input topics have records."),
    ] = None,
) -> None:
    """Load all state from a snapshot file, or else none. Stop the workers first."""
    config = load_config(config_path)

    from streamer.state import Snapshot
    from streamer.worker import import_state

    try:
        snapshot = Snapshot.from_bytes(file.read_bytes())
    except OSError as error:
        raise ConfigError(f"{file}: cannot be read: {error.strerror}") from None
    except StateError as error:
        raise StateError(f"{file}: {error}") from None
    started = import_state(config, snapshot, replace, start)

    for name in sorted(snapshot.pools.keys() - config.pools.keys()):
        console.print(f"{name}: not in the configuration; its state is kept for when it is", soft_wrap=True)
    for name in sorted(config.pools.keys() - snapshot.pools.keys()):
        console.print(f"{name}: not in the snapshot, so it starts afresh", soft_wrap=True)
    console.print(f"Imported {len(snapshot.pools)} pool(s). {_OFFSETS[started]}", soft_wrap=True)
    if config.sources:
        console.print("A source keeps its offsets too; one that has none begins where its `start` says.")
