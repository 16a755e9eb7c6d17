from typing import Annotated

import typer

from streamer import load_config
from streamer.cli.common import ConfigOption, JsonOption, console, print_json
from streamer.config import sources_of


def check(
    config_path: ConfigOption,
    as_json: JsonOption = False,
    with_sources: Annotated[
        bool, typer.Option("--sources", help="Also try each source on its topic's latest records.")
    ] = False,
    records: Annotated[int, typer.Option(min=1, max=100_000, help="How many of each topic to try.")] = 100,
) -> None:
    """Validate a configuration. Only --sources connects to Kafka, and it changes nothing there."""
    config = load_config(config_path)

    from streamer.cli.starting import trial
    from streamer.policy import conflicts
    from streamer.pool import problem_of
    from streamer.worker import check_settings

    if config.kafka:
        check_settings(config.kafka)
    for source in sources_of(config).values():
        source.reader.prepare()
    fates = trial.try_sources(config, records) if with_sources else {}
    pools = {
        name: {
            "job_types": pool.job_types,
            "servers": pool.servers,
            "constraints": list(pool.constraints),
            "policy": pool.policy.__struct_config__.tag,
        }
        for name, pool in config.pools.items()
    }
    warnings = [
        f"pool {name}: {conflict}"
        for name, pool in config.pools.items()
        for conflict in conflicts(problem_of(pool))
    ]
    if as_json:
        tried = {"sources": trial.as_builtins(fates)} if with_sources else {}
        print_json({"pools": pools, "warnings": warnings, **tried})
        return
    console.print(f"{config_path} is valid.", soft_wrap=True)
    for name, pool in config.pools.items():
        sizes = f"{len(pool.job_types)} job type(s), {len(pool.servers)} server(s)"
        constraints = ", ".join(pool.constraints) or "none"
        console.print(
            f"  {name}: {sizes}; {pools[name]['policy']} policy; constraints: {constraints}", soft_wrap=True
        )
    for name, its in config.sources.items():
        console.print(f"  source {name}: {its.kind} events from {its.topic}, in {its.format}", soft_wrap=True)
    if not config.kafka:
        console.print("It has no [kafka] table, which `run` and `inspect` need.")
    for warning in warnings:
        console.print(f"warning: {warning}", style="yellow", soft_wrap=True)
    trial.show(config, fates)
