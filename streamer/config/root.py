"""A whole configuration."""

from msgspec import field

from streamer.config.kafka import KafkaConfig
from streamer.config.metrics import MetricsConfig
from streamer.config.pools import PoolConfig
from streamer.errors import ConfigError
from streamer.text import Section


class Config(Section, frozen=True):
    pools: dict[str, PoolConfig]
    kafka: KafkaConfig | None = None
    metrics: MetricsConfig = field(default_factory=MetricsConfig)


def kafka_of(config: Config) -> KafkaConfig:
    if config.kafka is None:
        raise ConfigError('kafka: missing; add a [kafka] table with brokers = "HOST:PORT"')
    return config.kafka
