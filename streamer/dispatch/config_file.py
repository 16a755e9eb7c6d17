"""Read a configuration: fill in what it leaves out, then check its pools."""

import os
import re
from collections import Counter
from typing import Any

from streamer.dispatch import kafka_config
from streamer.dispatch.config import Budget, Config, ConstraintConfig, MaxShare, MinShare, PoolConfig
from streamer.dispatch.documents import convert, parse_toml, read_text
from streamer.dispatch.mismatch import child, shown, unknown
from streamer.errors import ConfigError


def load_config(path: str | os.PathLike[str]) -> Config:
    """Read a TOML configuration. Raises `ConfigError`, which names the key at fault."""
    try:
        return parse_config(read_text(path))
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None


def parse_config(text: str) -> Config:
    document = parse_toml(text)
    _fill_in(document)
    config = convert(document, Config)
    if not config.pools:
        raise ConfigError("pools: expected at least one, such as [pools.support]")
    for name, pool in config.pools.items():
        if not 1 <= len(name) <= 512:
            raise ConfigError(f"pools: expected a name of 1 to 512 characters, got {shown(name)}")
        _check_pool(pool, child("pools", name))
    if config.kafka:
        kafka_config.check(config.kafka, config.pools)
    listen = config.metrics.listen
    if listen and not (re.fullmatch(r".*:[0-9]{1,5}", listen) and config.metrics.address[1] < 2**16):
        raise ConfigError(f'metrics.listen: expected HOST:PORT, or "" for none, got {shown(listen)}')
    return config


def _fill_in(document: dict[str, Any]) -> None:
    """Tables of the wrong type are left as they are, for `convert` to name."""
    if isinstance(kafka := document.get("kafka"), dict):
        kafka_config.fill_in(kafka)
    if isinstance(metrics := document.get("metrics"), dict) and isinstance(metrics.get("listen"), str):
        metrics["listen"] = kafka_config.expand(metrics["listen"], "metrics.listen")
    pools = document.get("pools")
    for pool in pools.values() if isinstance(pools, dict) else ():
        if not isinstance(pool, dict):
            continue
        if isinstance(policy := pool.get("policy"), dict):
            policy.setdefault("kind", "adaptive")
        for key in ("job_types", "servers"):
            if isinstance(names := pool.get(key), list):
                pool[key] = [str(name) if type(name) is int else name for name in names]


def _check_pool(pool: PoolConfig, path: str) -> None:
    for key, names in (("job_types", pool.job_types), ("servers", pool.servers)):
        if not names:
            raise ConfigError(f"{path}.{key}: expected at least one name")
        name, times = Counter(names).most_common(1)[0]
        if times > 1:
            raise ConfigError(f"{path}.{key}: {shown(name)} is listed more than once")
    low, high = sorted(pool.reward_range)
    if high - low < 1e-100:
        raise ConfigError(f"{path}.reward_range: expected [worst, best] with two different numbers")
    if pool.missing_reward != "ignore" and not low <= pool.missing_reward <= high:
        raise ConfigError(f"{path}.missing_reward: {pool.missing_reward:g} is outside reward_range")
    for name, constraint in pool.constraints.items():
        _check_constraint(constraint, pool, child(f"{path}.constraints", name))


def _check_constraint(constraint: ConstraintConfig, pool: PoolConfig, path: str) -> None:
    if isinstance(constraint, MinShare | MaxShare):
        _check_names(constraint.share, "server", pool.servers, f"{path}.share")
        return
    for key, value in (("limit", constraint.limit), ("max_excess", constraint.max_excess)):
        _check_names(value, "server", pool.servers, f"{path}.{key}")
        if isinstance(constraint, Budget) and constraint.shared and isinstance(value, dict):
            raise ConfigError(f"{path}.{key}: a shared budget takes one number, not a table")
    if isinstance(constraint, Budget) and isinstance(constraint.cost, dict):
        _check_names(constraint.cost, "job type", pool.job_types, f"{path}.cost")
        for job_type, costs in constraint.cost.items():
            _check_names(costs, "server", pool.servers, child(f"{path}.cost", job_type))
        _check_hard_costs(constraint, constraint.cost, pool, path)


def _check_hard_costs(budget: Budget, cost: dict[str, Any], pool: PoolConfig, path: str) -> None:
    """A hard budget must know what each job will cost before it sends the first."""
    for server in pool.servers:
        if _covers(budget.limit, server) and _covers(budget.max_excess, server):
            for job_type in pool.job_types:
                if not _covers(cost.get(job_type), server):
                    pair = f"{shown(job_type)} on {shown(server)}"
                    raise ConfigError(f"{path}.cost: max_excess needs a cost for {pair}")


def _covers(per_server: object, server: str) -> bool:
    return server in per_server if isinstance(per_server, dict) else per_server is not None


def _check_names(table: object, what: str, known: list[str], path: str) -> None:
    for name in table if isinstance(table, dict) else ():
        if name not in known:
            raise ConfigError(f"{child(path, name)}: {unknown(what, name, known)}")
