"""`streamer simulate`: compare the policies on a configuration and a scenario."""

from pathlib import Path
from typing import Annotated

import typer

from streamer.cli.common import ConfigOption, JsonOption, console, print_json
from streamer.cli.lab_options import (
    CoresOption,
    DurationOption,
    PlotOption,
    PolicyOption,
    PoolOption,
    SeedOption,
    SlotsOption,
    TrialsOption,
    length_in_slots,
)


def simulate(
    scenario: Annotated[
        Path, typer.Argument(metavar="SCENARIO.toml", help="The traffic, true rewards, delays and changes.")
    ],
    config: ConfigOption,
    pool: PoolOption = None,
    policy: PolicyOption = None,
    trials: TrialsOption = 20,
    duration: DurationOption = None,
    slots: SlotsOption = None,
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
    name, pool_config = choose_pool(load_config(config), pool)
    world = load_world(scenario, name, pool_config, length_in_slots(duration, slots, pool_config))
    findings = compare(world, policies, seeds, cores)
    if json:
        print_json(as_json(findings))
    else:
        console.print(as_text(findings), soft_wrap=True)
    if plot:
        plot_comparison(findings.results, plot)
