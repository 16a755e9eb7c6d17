"""Avro and Protobuf, as the standard serializers write them, and a registry that fails."""

import json
import sys
import uuid

import pytest

import streamer
from streamer.config import parse_config, registry_of
from streamer.events import Draft, Record
from tests.dispatch.pools import HEAD, pending
from tests.support.sources.registry import SchemaRegistry
from tests.support.sources.writers import avro_writer, protobuf_writer


@pytest.fixture
def registry():
    with SchemaRegistry() as registry:
        yield registry


@pytest.fixture
def topic():
    return f"t-{uuid.uuid4().hex}"  # a real registry outlives the test


def config(registry, form, more=""):
    return parse_config(f"""
[kafka]
brokers = "unused"
{registry.toml}{HEAD}
[sources.requests]
topic = "requests"
format = "{form}"
id = "request_id"
type = "task"
{more}
[sources.ratings]
topic = "ratings"
format = "{form}"
kind = "reward"
job = "request_id"
reward = "score"
""")


def test_avro_schemas_may_evolve(registry, topic):
    pond = streamer.Dispatcher(config(registry, "avro", 'eligible = "allowed"'))
    old = avro_writer(registry, topic, request_id="string", task="string")
    allowed = ["null", {"type": "array", "items": "string"}]
    new = avro_writer(registry, topic, allowed=allowed, request_id="string", task="string")
    values = [{"request_id": str(n), "task": "outage", "allowed": ["west"]} for n in range(20)]
    outputs = [pond.handle((new if n % 2 else old)(it), source="requests")[0] for n, it in enumerate(values)]
    assert {output["server"] for output in outputs[1::2]} == {"west"}
    assert [output["jobs"][0]["payload"] for output in outputs[:2]] == [
        {"request_id": "0", "task": "outage"},
        values[1],
    ]


def test_protobuf_keeps_the_zeros_that_the_wire_leaves_out(registry, topic):
    pond = streamer.Dispatcher(config(registry, "protobuf", 'eligible = "allowed"\ntime = "at"'))
    request = protobuf_writer(registry, topic, "Request")({"request_id": "a", "at": "2026-01-01T00:00:00Z"})
    [assignment] = pond.handle(request, source="requests")
    assert (assignment["kind"], assignment["type"], assignment["slot"]) == (
        "assignment",
        "billing",
        1767225600,
    )
    assert assignment["jobs"][0]["payload"]["tokens"] == 0

    rating = protobuf_writer(registry, topic, "Rating")({"request_id": "a", "score": 0})
    assert pond.handle(rating, source="ratings") == []
    assert pending(pond) == 0


@pytest.mark.parametrize("form", ["avro", "protobuf"])
def test_bad_bytes_are_rejected(registry, topic, form):
    pond = streamer.Dispatcher(config(registry, form))
    value = {"request_id": "a", "task": "outage"}
    records = {
        "avro": avro_writer(registry, topic, request_id="string", task="string")(value),
        "protobuf": protobuf_writer(registry, topic + "-other", "Request")(value),
    }
    good = records.pop(form)
    for record in (
        b"",
        b"{}",
        good[:3],
        good[:-1],
        good + b"\xff",
        b"\0\x7f\0\0\0" + good[5:],
        *records.values(),
    ):
        [rejected] = pond.handle(record, source="requests")
        assert rejected["detail"].startswith('source "requests"'), record
    assert pond.handle(good, source="requests")[0]["kind"] == "assignment"


@pytest.mark.parametrize("status", [401, 404, 429, 500, 503])
def test_a_failing_registry_is_never_the_records_fault(registry, topic, status):
    pond = streamer.Dispatcher(config(registry, "avro"))
    record = avro_writer(registry, topic, request_id="string", task="string")(
        {"request_id": "a", "task": "outage"}
    )
    registry.failure = status
    with pytest.raises(RuntimeError, match=f"the schema registry at {registry.url}"):
        pond.handle(record, source="requests")
    registry.failure = None
    assert pond.handle(record, source="requests")[0]["kind"] == "assignment"


def test_a_missing_extra_gives_the_command_that_installs_it(registry, monkeypatch):
    monkeypatch.delitem(sys.modules, "streamer.events.sources.formats.avro", raising=False)
    monkeypatch.setitem(sys.modules, "fastavro", None)
    with pytest.raises(streamer.ConfigError, match=r'pip install "pond-streamer\[avro\]"'):
        streamer.Dispatcher(config(registry, "avro")).handle(b"\0\0\0\0\1", source="requests")


def test_a_draft_tells_the_format(registry, topic):
    writers = {
        "json": lambda value: json.dumps(value).encode(),
        "avro": avro_writer(registry, topic, request_id="string"),
        "protobuf": protobuf_writer(registry, topic + "-other", "Request"),
    }
    for name, write in writers.items():
        records = [Record(write({"request_id": str(n)})) for n in range(3)]
        assert Draft("t", records, registry_of(config(registry, "json"))).format == name
