"""Draws a scene in 80 columns and 22 lines. With `blocks` off, it uses nothing but ASCII."""

from collections.abc import Iterator

from rich.text import Text

from streamer.demo.scene import Scene

_LABEL, _COLUMN = 19, 20  # widths
_COLOURS = ("cyan", "yellow", "magenta")  # one for each server
_BAR = 12
_SPARK = 28


def draw(scene: Scene, blocks: bool) -> Text:
    parts = [_routing(scene, blocks), _estimates(scene), _limits(scene), _totals(scene, blocks)]
    return Text("\n\n").join(Text("\n").join(lines) for lines in parts)


def draw_live(scene: Scene, blocks: bool) -> Text:
    done = round(scene.progress * 40)
    full, empty = "━━" if blocks else "=-"
    title = Text.assemble(
        ("pond-streamer demo".ljust(_LABEL + _COLUMN - 5), "bold"),
        (full * done, "green"),
        (empty * (40 - done), "bright_black"),
        f" {scene.progress:4.0%}",
    )
    caption = Text(scene.caption, "bold" if scene.is_after_the_cut else "")
    return Text("\n").join([title, caption, Text(), draw(scene, blocks)])


def one_line(scene: Scene) -> str:
    """Shares of recent jobs, and the balance of the budget."""
    shares = scene.recent.sum(axis=0) / scene.recent.sum()
    routing = " ".join(
        f"{name} {share:3.0%}" for name, share in zip(scene.problem.servers, shares, strict=True)
    )
    spend = next(scene.limits())
    return (
        f"{scene.assigned:6,} jobs | {routing} | regret {round(scene.regrets[-1]):3}"
        f" | {spend.name} {round(spend.balance):+,}"
    )


def _row(label: str | Text, *cells: str | Text) -> Text:
    line = Text()
    for place, cell in enumerate([label, *cells]):
        line.pad_right(_LABEL + (place - 1) * _COLUMN - len(line) if place else 0)
        line.append(cell)
    return line


def _heading(title: str, scene: Scene) -> Text:
    servers = zip(scene.problem.servers, _COLOURS, strict=True)
    return _row(Text(title, "bold"), *(Text(name, f"bold {colour}") for name, colour in servers))


def _routing(scene: Scene, blocks: bool) -> Iterator[Text]:
    yield _heading("Where jobs go now", scene)
    for name, jobs in zip(scene.problem.types, scene.recent, strict=True):
        shares = jobs / max(jobs.sum(), 1)
        cells = [
            Text.assemble(f"{share:4.0%} ", (_bar(share) if blocks else "#" * round(share * _BAR), colour))
            for share, colour in zip(shares, _COLOURS, strict=True)
        ]
        yield _row(f"  {name}", *cells)


def _bar(share: float) -> str:
    whole, eighths = divmod(round(share * _BAR * 8), 8)
    return "█" * whole + " ▏▎▍▌▋▊▉"[eighths]


def _estimates(scene: Scene) -> Iterator[Text]:
    legend = "answers accepted: 95% interval (and the hidden truth)"
    yield _row(Text("Learnt so far", "bold"), Text(legend, "dim"))
    reading = scene.reading
    for row, name in enumerate(scene.problem.types):
        cells = []
        for column, colour in enumerate(_COLOURS):
            interval = f"{100 * reading.low[row, column]:3.0f}-{reading.high[row, column]:.0%}"
            cells.append(Text.assemble((interval, colour), (f" ({scene.truth[row, column]:.0%})", "dim")))
        yield _row(f"  {name}", *cells)


def _limits(scene: Scene) -> Iterator[Text]:
    yield _row(
        Text("Limits", "bold"), *(Text(title, "dim") for title in ("allowance", "balance", "price in reward"))
    )
    for limit in scene.limits():
        balance = round(limit.balance)
        side, colour = ("over", "red") if balance > 0 else ("spare", "green")
        yield _row(
            f"  {limit.name}",
            limit.allowance,
            Text(f"{abs(balance):,} {limit.unit}{'' if abs(balance) == 1 else 's'} {side}", colour),
            f"{limit.price:.3f} a {limit.unit}" if limit.price >= 0.0005 else Text("free", "dim"),
        )


def _totals(scene: Scene, blocks: bool) -> Iterator[Text]:
    regret = Text(f"{round(scene.regrets[-1]):,} answers lost")
    if blocks:
        yield _row(Text("Regret", "bold"), regret, Text(_sparkline(scene), "blue"))
    else:
        yield _row("Regret", regret)
    yield _row(
        Text("Jobs", "bold"),
        f"{scene.sent:,} sent",
        f"{scene.assigned:,} assigned",
        f"{scene.rewards:,} rewarded",
    )


def _sparkline(scene: Scene) -> str:
    """Regret so far, drawn from the left as the demo goes on."""
    regrets, width = scene.regrets, max(round(scene.progress * _SPARK), 1)
    low, high = min(*regrets, 0), max(*regrets, 1)
    points = (regrets[(len(regrets) - 1) * (place + 1) // width] for place in range(width))
    return "".join("▁▂▃▄▅▆▇█"[round(7 * (point - low) / (high - low))] for point in points)
