"""The shape of a configuration file. `config_file` reads one and checks how its parts fit together."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

from streamer.dispatch.limits import Amount, Number, Positive, Text, Whole

Share = Annotated[float, Meta(ge=0, le=1)]
PerServer = Amount | dict[str, Amount]


class Table(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Capacity(Table, frozen=True, tag_field="kind", tag="capacity"):
    limit: PerServer
    max_excess: PerServer | None = None


class MinShare(Table, frozen=True, tag_field="kind", tag="min_share"):
    share: Share | dict[str, Share]


class MaxShare(Table, frozen=True, tag_field="kind", tag="max_share"):
    share: Share | dict[str, Share]


class Budget(Table, frozen=True, tag_field="kind", tag="budget"):
    limit: PerServer
    cost: Amount | dict[str, PerServer] = {}
    max_cost: Positive | None = None
    shared: bool = False
    max_excess: PerServer | None = None


ConstraintConfig = Capacity | MinShare | MaxShare | Budget


class AdaptiveConfig(Table, frozen=True, tag_field="kind", tag="adaptive"):
    memory: Annotated[int, Meta(ge=100, le=10**12)] = 1_000_000
    overshoot: Annotated[float, Meta(ge=0.01, le=100)] = 1.0


class PaperConfig(Table, frozen=True, tag_field="kind", tag="paper"):
    horizon: Whole | None = None
    v: Positive = 2.0
    tightness: Amount = 0.5
    index: Literal["ucb", "moss"] = "ucb"


class PoolConfig(Table, frozen=True):
    job_types: list[Text]
    servers: list[Text]
    slot_seconds: Annotated[float, Meta(ge=0.001, le=1e9)] = 1.0
    reward_range: tuple[Number, Number] = (0.0, 1.0)
    out_of_range: Literal["reject", "clamp"] = "reject"
    reward_timeout_slots: Whole = 600
    missing_reward: Literal["ignore"] | Number = "ignore"
    max_slot_gap: Whole = 10_000
    max_open_assignments: Whole = 2_000_000
    explain: bool = False
    policy: AdaptiveConfig | PaperConfig = field(default_factory=AdaptiveConfig)
    constraints: dict[str, ConstraintConfig] = {}


class Topics(Table, frozen=True):
    """`config_file` fills in the names that the file leaves out."""

    arrivals: str
    feedback: list[str]
    assignments: str
    unassigned: str
    dead_letters: str
    state: str
    forwarded: str

    @property
    def inputs(self) -> list[str]:
        return [self.arrivals, *self.feedback, self.forwarded]

    def assignments_for(self, pool: str, server: str) -> str:
        return self.assignments.replace("{pool}", pool).replace("{server}", server)


class KafkaConfig(Table, frozen=True):
    brokers: Annotated[str, Meta(min_length=1, max_length=100_000)]
    topics: Topics
    group: Text = "pond"
    partitions: Annotated[int, Meta(ge=1, le=100_000)] | None = None
    replication: Annotated[int, Meta(ge=1, le=100)] | None = None
    commit_interval_ms: Annotated[int, Meta(ge=1, le=2_000)] = 25
    client: dict[str, Any] = {}

    def __repr__(self) -> str:
        return f"KafkaConfig(brokers={self.brokers!r}, group={self.group!r}, ...)"  # `client` holds secrets


class MetricsConfig(Table, frozen=True):
    listen: str = "127.0.0.1:9108"
    reward_estimates: bool = True

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return host.strip("[]") or "0.0.0.0", int(port)


class Config(Table, frozen=True):
    pools: dict[str, PoolConfig]
    kafka: KafkaConfig | None = None
    metrics: MetricsConfig = field(default_factory=MetricsConfig)
