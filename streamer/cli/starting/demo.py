"""`streamer demo`: the real worker with simulated traffic and servers."""

import signal
from pathlib import Path
from typing import Annotated

import typer

from streamer.cli.common import console, errors


def demo(
    brokers: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT",
            help="Run on this Kafka, in topics of the demo's own that it then deletes.",
            show_default="an embedded broker",
        ),
    ] = None,
    trace: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.csv", help="Send a job for each row, at its time, compressed to the demo's length."
        ),
    ] = None,
    minutes: Annotated[
        float | None,
        typer.Option(min=0.1, max=30, metavar="N", help="Play it this long, to have time for the page."),
    ] = None,
) -> None:
    """Watch the real worker learn from simulated traffic, for about 20 seconds."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it too deletes the topics
    try:
        from streamer.demo import run_demo

        run_demo(brokers, trace, minutes, console)
    except KeyboardInterrupt:
        errors.print("\nstreamer: the demo was stopped before its end")
        raise typer.Exit(130) from None
