"""`streamer simulate`: compare the policies on a configuration and a scenario."""

from pathlib import Path
from typing import Annotated

import typer

from streamer.cli.common import ConfigOption, JsonOption, console, print_json
from streamer.cli.lab_options import (
    CoresOption,
    PlotOption,
    PolicyOption,
    PoolOption,
    SeedOption,
    TrialsOption,
)


def simulate(
    scenario: Annotated[
        Path, typer.Argument(metavar="SCENARIO.toml", help="The traffic, true rewards, delays and changes.")
    ],
    config: ConfigOption,
    pool: PoolOption = None,
    policy: PolicyOption = None,
    trials: TrialsOption = 20,
    slots: Annotated[
        int | None, typer.Option(min=1, max=1_000_000, metavar="N", help="Replaces the scenario's `slots`.")
    ] = None,
    seed: SeedOption = 0,
    cores: CoresOption = None,
    plot: PlotOption = None,
    json: JsonOption = False,
) -> None:
    """Try a configuration on a scenario, and compare five policies."""
    from streamer import load_config
    from streamer.lab import (
        as_json,
        as_text,
        check_can_plot,
        choose_policies,
        choose_pool,
        compare,
        load_world,
        plot_comparison,
    )

    policies, seeds = choose_policies(policy), range(seed, seed + trials)
    if plot:
        check_can_plot(plot)
    world = load_world(scenario, *choose_pool(load_config(config), pool), slots)
    summaries = compare(world, policies, seeds, cores)
    if json:
        print_json(as_json(world, summaries, seeds))
    else:
        console.print(as_text(world, summaries, trials), soft_wrap=True)
    if plot:
        plot_comparison(summaries, plot)
