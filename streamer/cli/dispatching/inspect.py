from typing import Annotated

import typer

from streamer import load_config
from streamer.cli.common import ConfigOption, JsonOption, console, print_json
from streamer.errors import ConfigError
from streamer.text import unknown


def inspect(
    config_path: ConfigOption,
    pool: Annotated[str | None, typer.Option(metavar="NAME", help="Show only this pool.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Show each pool's health, gain, routing and limits. Workers are not disturbed."""
    config = load_config(config_path)
    if pool is not None and pool not in config.pools:
        raise ConfigError(f"--pool: {unknown('pool', pool, config.pools)}")

    from streamer.dispatch import summarise
    from streamer.watch import show_pool
    from streamer.worker import read_pools, send_to_stderr

    send_to_stderr(as_json=False)
    summaries = {name: summarise(state) for name, state in read_pools(config).items() if pool in (None, name)}
    if as_json:
        print_json({"pools": summaries})
        return
    for name, summary in summaries.items():
        show_pool(console, name, summary)
