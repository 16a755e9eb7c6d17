from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.table import Table

from streamer import load_config
from streamer.cli.common import ConfigOption, JsonOption, console, print_json
from streamer.errors import ConfigError
from streamer.text import unknown

if TYPE_CHECKING:
    from streamer.dispatch import PoolSummary


def inspect(
    config_path: ConfigOption,
    pool: Annotated[str | None, typer.Option(metavar="NAME", help="Show only this pool.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Show what each pool has learnt, and why jobs go where they do. Workers are not disturbed."""
    config = load_config(config_path)
    if pool is not None and pool not in config.pools:
        raise ConfigError(f"--pool: {unknown('pool', pool, config.pools)}")

    from streamer.dispatch import summarise
    from streamer.worker import read_pools

    summaries = {name: summarise(state) for name, state in read_pools(config).items() if pool in (None, name)}
    if as_json:
        print_json({"pools": summaries})
        return
    for name, summary in summaries.items():
        show(name, summary)


def show(name: str, summary: "PoolSummary") -> None:
    console.print(f"Pool {name}, {summary.policy} policy", style="bold")
    console.print(
        f"{summary.assigned:,} jobs assigned, {summary.pending:,} pending, {summary.timed_out:,} timed out, "
        f"{sum(summary.unassigned.values()):,} unassigned. Estimated regret {_number(summary.regret)}."
    )
    if summary.servers_out:
        console.print(f"Out of service: {', '.join(summary.servers_out)}", style="yellow")

    routes = _table(("type", "server"), ("routing", "sent", "rewards", "estimate", "95% interval"))
    for route in summary.routes:
        learnt = ("-", "-")
        if route.estimate is not None:
            learnt = _number(route.estimate), " to ".join(map(_number, route.interval))
        routes.add_row(
            route.type, route.server, f"{route.share:.0%}", f"{route.sent:,}", f"{route.rewards:,}", *learnt
        )
    console.print(routes)

    if summary.constraints:
        accounts = _table(("constraint", "server"), ("limit", "balance", "backlog", "price", "worth"))
        for account in summary.constraints:
            figures = (account.limit, account.balance, account.backlog, account.price, account.worth)
            accounts.add_row(account.constraint, account.server or "(shared)", *map(_number, figures))
        console.print(accounts)
        if not summary.feasible:
            console.print("No routing can meet these constraints at recent traffic.\n", style="red")
        else:
            console.print(
                f"{summary.costliest.sentence() if summary.costliest else 'No limit costs any reward'}.\n"
            )


def _table(names: tuple[str, ...], figures: tuple[str, ...]) -> Table:
    table = Table(box=box.SIMPLE_HEAD)
    for heading in (*names, *figures):
        table.add_column(heading, justify="right" if heading in figures else "left", overflow="fold")
    return table


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0:.3g}"
