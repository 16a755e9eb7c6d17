"""Settings of a topic that would block a partition or lose records."""

from collections.abc import Iterator
from typing import NamedTuple

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient, ConfigResource, ResourceType

from streamer.config import Config, Topics, kafka_of
from streamer.worker.kafka.clients import REQUEST_SECONDS
from streamer.worker.kafka.topics import written_topics

SMALLEST_RECORD_BYTES = 1_500
# A replica that is away for longer than this can miss how a transaction ended. It is Kafka's default.
TOMBSTONE_MS = 86_400_000
_SMALLEST_LIMIT = 2_000
_SHORTEST_TOLERANCE_MS = 60_000  # a record may wait for a whole transaction, and clocks differ
_TOLERANCES = [f"message.timestamp.{which}.max.ms" for which in ("before", "after", "difference")]

TopicSettings = dict[str, str]


class Hazard(NamedTuple):
    topic: str
    setting: str
    sentence: str
    is_fatal: bool

    @property
    def may_block(self) -> bool:
        return self.setting == "cleanup.policy" or self.setting in _TOLERANCES


def read_settings(admin: AdminClient, config: Config) -> dict[str, TopicSettings]:
    """Of the worker's own topics, where an ACL lets them be read."""
    names = dict.fromkeys(written_topics(config) + kafka_of(config).topics.inputs)
    resources = [ConfigResource(ResourceType.TOPIC, name) for name in names]
    settings = {}
    for resource, answer in admin.describe_configs(resources, request_timeout=REQUEST_SECONDS).items():
        try:
            entries = answer.result().items()
        except KafkaException as error:
            if error.args[0].code() < 0:  # the client's own, so the broker has not said no
                raise
        else:
            settings[resource.name] = {name: entry.value for name, entry in entries if entry.value}
    return settings


def size_limit(settings: TopicSettings) -> int | None:
    """The most bytes in a batch, which must also fit in a segment."""
    sizes = [int(settings[name]) for name in ("max.message.bytes", "segment.bytes") if name in settings]
    return min(sizes, default=None)


def hazards_in(settings: dict[str, TopicSettings], config: Config) -> list[Hazard]:
    topics, written = kafka_of(config).topics, set(written_topics(config))
    return [
        Hazard(topic, name, f"the topic {topic} needs {name}{wanted}, not {its[name]}: {why}", is_fatal)
        for topic, its in settings.items()
        for name, wanted, why, is_fatal in (
            *_in_cleanup(topic, its, topics),
            *(_in_writing(its) if topic in written else ()),
        )
    ]


_Finding = tuple[str, str, str, bool]  # the setting, what it should be, why, and whether that is fatal


def _in_cleanup(topic: str, settings: TopicSettings, topics: Topics) -> Iterator[_Finding]:
    policy = settings.get("cleanup.policy")
    if topic == topics.state:
        if policy not in ("compact", None):
            yield "cleanup.policy", "=compact", "retention would delete state that is still needed", True
        if int(settings.get("delete.retention.ms", TOMBSTONE_MS)) < TOMBSTONE_MS:
            why = "a replica that is away for longer can miss how a transaction ended"
            yield "delete.retention.ms", f"={TOMBSTONE_MS} or more", why, False
    elif "compact" in (policy or ""):
        if topic in (topics.dead_letters, topics.forwarded):
            yield (
                "cleanup.policy",
                "=delete",
                "it would refuse a record with no key, and block the rest",
                True,
            )
        else:
            yield "cleanup.policy", "=delete", "compaction deletes records that nobody has read", False


def _in_writing(settings: TopicSettings) -> Iterator[_Finding]:
    if int(settings.get("max.message.bytes", _SMALLEST_LIMIT)) < _SMALLEST_LIMIT:
        yield "max.message.bytes", f"={_SMALLEST_LIMIT} or more", "the worker's records would not fit", True
    if settings.get("unclean.leader.election.enable") == "true":
        yield "unclean.leader.election.enable", "=false", "a broker's failure can undo commits", False
    if settings.get("message.timestamp.type") != "LogAppendTime":
        for name in _TOLERANCES:
            if int(settings.get(name, _SHORTEST_TOLERANCE_MS)) < _SHORTEST_TOLERANCE_MS:
                why = "it refuses records that are a little late or early"
                yield name, f"={_SHORTEST_TOLERANCE_MS} or more", why, False
