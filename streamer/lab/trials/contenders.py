"""The five policies that are compared, each inside a real dispatcher."""

from collections.abc import Sequence

from msgspec.structs import replace

from streamer.config import AdaptiveConfig, Config, PaperConfig, PoolConfig
from streamer.dispatch import Dispatcher
from streamer.errors import ConfigError
from streamer.lab.trials.baselines import ExploreThenCommit, RoundRobin, Ucb
from streamer.lab.worlds.world import World
from streamer.text import unknown

_BASELINES = {"explore-then-commit": ExploreThenCommit, "ucb": Ucb, "round-robin": RoundRobin}
POLICIES = ("adaptive", "paper", *_BASELINES)


def choose_policies(names: Sequence[str] | None) -> list[str]:
    for name in names or ():
        if name not in POLICIES:
            raise ConfigError(f"--policy: {unknown('policy', name, POLICIES)}")
    return list(dict.fromkeys(names or POLICIES))


def choose_pool(config: Config, name: str | None) -> tuple[str, PoolConfig]:
    if name is None and len(config.pools) > 1:
        raise ConfigError(f"there are several pools; choose one with --pool: {', '.join(config.pools)}")
    if name is not None and name not in config.pools:
        raise ConfigError(f"--pool: {unknown('pool', name, config.pools)}")
    name = name or next(iter(config.pools))
    return name, config.pools[name]


def new_dispatcher(world: World, policy: str, seed: int) -> Dispatcher:
    """The configured policy keeps its settings. The other has its defaults, and is told the horizon."""
    settings = world.pool.policy
    if policy == "adaptive" and not isinstance(settings, AdaptiveConfig):
        settings = AdaptiveConfig()
    if policy == "paper" and not isinstance(settings, PaperConfig):
        settings = PaperConfig(horizon=world.slots)
    dispatcher = Dispatcher(Config({world.name: replace(world.pool, policy=settings)}), seed)
    if policy in _BASELINES:
        pool = dispatcher.pools[world.name]
        pool.policy = _BASELINES[policy](pool.policy.problem, seed, world.slots)
    return dispatcher
