import os
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from streamer import load_config
from streamer.cli.common import ConfigOption, console
from streamer.errors import Failure


def export(
    config_path: ConfigOption,
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The snapshot file to write.")],
) -> None:
    """Save all state to a snapshot file. Workers are not disturbed."""
    config = load_config(config_path)

    from streamer.worker import export_state

    snapshot = export_state(config)
    if out.exists() and not (out.is_file() and snapshot.pools):
        cause = "no pool has saved state" if out.is_file() else "it is not a plain file"
        raise Failure(f"{out} is left as it is: {cause}")
    try:
        _write_whole(out.resolve(), snapshot.to_bytes())
    except OSError as error:
        raise Failure(f"{out}: {error.strerror}") from None
    console.print(f"Saved {len(snapshot.pools)} pool(s) to {out}.", soft_wrap=True)


def _write_whole(path: Path, data: bytes) -> None:
    """An older backup stays until this one is on the disk. It may hold payloads, so it is private."""
    with TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder, path.name)
        draft.touch(0o600)
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
