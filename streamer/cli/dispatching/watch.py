import signal
from contextlib import suppress
from threading import Event
from typing import Annotated

import typer

from streamer import load_config
from streamer.cli.common import ConfigOption, console
from streamer.config import kafka_of


def watch(
    config_path: ConfigOption,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to serve it. There is no login.")
    ] = "127.0.0.1:9109",
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A host name that browsers reach it by.")
    ] = None,
) -> None:
    """Serve a live, read-only page about every pool. Workers are not disturbed."""
    config = load_config(config_path)
    kafka = kafka_of(config)

    from streamer.watch import serve_page
    from streamer.worker import Follower, check_settings, send_to_stderr

    check_settings(kafka)
    follower = Follower(config_path, config)
    send_to_stderr(as_json=False)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        serve_page(
            follower.summaries,
            listen,
            title=f"group {kafka.group}",
            warn=follower.warning,
            host_names=allow_host or (),
        ) as address,
    ):
        console.print(f"The page is at {address}  (Ctrl-C stops it)", soft_wrap=True)
        Event().wait()
