"""`streamer replay`: what each policy would have earned on a CSV log."""

from typing import Annotated, Literal

import typer

from streamer.cli import lab_options as options
from streamer.cli.common import ConfigOption, JsonOption, console, errors, print_json
from streamer.errors import ConfigError

_WARNINGS_SHOWN = 10


def replay(
    log: options.LogArgument,
    config: ConfigOption,
    type_column: options.TypeColumn,
    server_column: options.ServerColumn,
    reward_column: options.RewardColumn,
    method: Annotated[
        Literal["corrected", "rejection"],
        typer.Option(help="`corrected` allows for uneven logging; `rejection` is the paper's way."),
    ] = "corrected",
    rate: Annotated[float, typer.Option(min=0, max=1e6, metavar="JOBS", help="Jobs in a slot.")] = 1.0,
    slots: Annotated[int, typer.Option(min=1, max=1_000_000, metavar="N", help="A trial's length.")] = 10_000,
    pool: options.PoolOption = None,
    policy: options.PolicyOption = None,
    trials: options.TrialsOption = 20,
    seed: options.SeedOption = 0,
    cores: options.CoresOption = None,
    encoding: options.EncodingOption = None,
    decimal: options.DecimalOption = None,
    plot: options.PlotOption = None,
    json: JsonOption = False,
) -> None:
    """Estimate what each policy would have earned on a log of past jobs."""
    from streamer import load_config
    from streamer.lab import (
        Columns,
        as_json,
        as_text,
        check_can_plot,
        choose_policies,
        choose_pool,
        compare,
        plot_comparison,
        read_log,
        thin_pairs,
        world_of,
    )

    policies, seeds = choose_policies(policy), range(seed, seed + trials)
    if not rate * slots >= 1:
        raise ConfigError(f"--rate: at {rate:g} a slot, no job would arrive in {slots:,} slots")
    if plot:
        check_can_plot(plot)
    name, pool_config = choose_pool(load_config(config), pool)
    rows = read_log(log, pool_config, Columns(type_column, server_column, reward_column), encoding, decimal)
    world = world_of(rows, name, pool_config, slots, rate, rejection=method == "rejection")
    thin = thin_pairs(rows, pool_config)
    if not json:
        console.print(rows.summary(), soft_wrap=True)
    for pair in thin[:_WARNINGS_SHOWN]:
        errors.print(f"warning: {pair}")
    if len(thin) > _WARNINGS_SHOWN:
        errors.print(
            f"warning: {len(thin) - _WARNINGS_SHOWN} more pairs have few rows; --json lists them all"
        )

    summaries = compare(world, policies, seeds, cores)
    if json:
        about_log = {"method": method, "rows": rows.rows, "skipped": rows.skipped, "thin_pairs": thin}
        print_json(about_log | as_json(world, summaries, seeds))
    else:
        console.print("\n" + as_text(world, summaries, trials), soft_wrap=True)
    if plot:
        plot_comparison(summaries, plot)
