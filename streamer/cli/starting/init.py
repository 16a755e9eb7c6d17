import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from streamer.cli.common import console
from streamer.errors import ConfigError, Failure


def init(
    path: Annotated[Path, typer.Argument(metavar="[FILE]", help="Where to write it; - prints it.")] = Path(
        "pond.toml"
    ),
) -> None:
    """Write a commented starting configuration."""
    starter = files("streamer.cli.starting").joinpath("starter.toml").read_text(encoding="utf-8")
    if str(path) == "-":
        print(starter, end="")
        return
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(starter)
    except FileExistsError:
        raise ConfigError(f"{path} already exists, and is left as it is; name another file") from None
    except OSError as error:
        raise Failure(f"cannot write {path}: {error.strerror}") from None
    name = shlex.quote(str(path))
    steps = f"  streamer check -c {name}\n  streamer run -c {name} --create-topics"
    console.print(f"Wrote {path}. Edit it, then:\n{steps}", soft_wrap=True)
