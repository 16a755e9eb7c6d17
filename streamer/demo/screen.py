"""What the user sees: a live picture on a terminal and plain lines elsewhere, then a summary."""

import time
from collections.abc import Iterable

from rich.console import Console
from rich.live import Live

from streamer.demo import picture
from streamer.demo.scene import Scene

_SECONDS_A_LINE = 1.5


def show(scenes: Iterable[Scene], console: Console) -> Scene:
    """Show each scene as it comes, and return the last."""
    return _show_live(scenes, console) if console.is_interactive else _show_lines(scenes, console)


def summarise(scene: Scene, console: Console) -> None:
    console.print(
        f"\n{scene.accepted:.1%} of answers were accepted. The same spending, blind to the type of job,\n"
        f"would get {scene.accepted_if_blind:.1%}. Regret estimates what the best routing would have added."
    )


def _show_live(scenes: Iterable[Scene], console: Console) -> Scene:
    blocks = not console.options.ascii_only
    with Live(console=console, auto_refresh=False) as live:
        for scene in scenes:
            text = picture.draw_live(scene, blocks)
            text.no_wrap, text.overflow = True, "crop"  # wrapped lines would scramble a narrow terminal
            live.update(text, refresh=True)
    return scene


def _show_lines(scenes: Iterable[Scene], console: Console) -> Scene:
    caption, due = "", 0.0
    for scene in scenes:
        if scene.caption != caption:
            caption = scene.caption
            console.print(f"\n{caption}\n", soft_wrap=True)
        if scene.assigned and time.monotonic() >= due:
            console.print(picture.one_line(scene), soft_wrap=True)
            due = time.monotonic() + _SECONDS_A_LINE
    console.print()
    console.print(picture.draw(scene, blocks=False), soft_wrap=True)
    return scene
