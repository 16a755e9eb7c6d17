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


def conclude(scene: Scene, console: Console) -> None:
    """Only what was seen: a short trace may end before there is anything to tell."""
    rollout = scene.pool.rollout
    console.print()
    if scene.found_after is not None:
        ending = "The demo ended before it was healed"
        if scene.healed_after is not None:
            ending = f"It was healed {scene.healed_after:.1f} s after its end"
        console.print(f"The outage was found after {scene.found_after:.1f} s. {ending}.")
    if scene.pool.lift and rollout:
        for side, reward, cost in (
            ("The worker's choices:", rollout.policy_reward, rollout.policy_cost),
            ("The fixed split:", rollout.baseline_reward, rollout.baseline_cost),
        ):
            console.print(f"{side:22}{reward:.1%} of answers accepted, at {cost['spend']:.1f} cents a job.")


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
        if scene.pool.assigned and time.monotonic() >= due:
            console.print(picture.one_line(scene), soft_wrap=True)
            due = time.monotonic() + _SECONDS_A_LINE
    console.print()
    console.print(picture.draw(scene, blocks=False), soft_wrap=True)
    return scene
