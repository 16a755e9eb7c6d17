from streamer import load_config
from streamer.cli.common import ConfigOption, JsonOption, console, print_json


def check(config_path: ConfigOption, as_json: JsonOption = False) -> None:
    """Validate a configuration, without connecting to Kafka."""
    config = load_config(config_path)

    from streamer.policy import conflicts
    from streamer.pool import problem_of
    from streamer.worker import check_settings

    if config.kafka:
        check_settings(config.kafka)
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
        print_json({"pools": pools, "warnings": warnings})
        return
    console.print(f"{config_path} is valid.", soft_wrap=True)
    for name, pool in config.pools.items():
        sizes = f"{len(pool.job_types)} job type(s), {len(pool.servers)} server(s)"
        constraints = ", ".join(pool.constraints) or "none"
        console.print(
            f"  {name}: {sizes}; {pools[name]['policy']} policy; constraints: {constraints}", soft_wrap=True
        )
    if not config.kafka:
        console.print("It has no [kafka] table, which `run` and `inspect` need.")
    for warning in warnings:
        console.print(f"warning: {warning}", style="yellow", soft_wrap=True)
