import pytest

import streamer
from streamer.config import client_properties, parse_config
from tests.dispatch.pools import HEAD, LOAD, SPEND

KAFKA = '[kafka]\nbrokers = "localhost:9092"\n'
CONSTRAINT = HEAD + "[pools.support.constraints.c]\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "pools: missing"),
        ("[pools]", "at least one"),
        ("[pool.a]", 'unknown key "pool"; the nearest is "pools"'),
        (
            HEAD + "slot_second = 1",
            'pools.support.slot_second: unknown key "slot_second"; the nearest is "slot_seconds"',
        ),
        (HEAD + "slot_seconds = 0", "pools.support.slot_seconds: expected a number >= 0.001"),
        (HEAD + "slot_seconds = nan", "pools.support.slot_seconds"),
        (HEAD + "reward_range = [1, 1]", "two different numbers"),
        (HEAD + "reward_range = [1]", "reward_range: expected a list of 2, got [1]"),
        (HEAD + "missing_reward = 7", "missing_reward: 7 is outside reward_range"),
        (HEAD + 'out_of_range = "clip"', 'expected "clamp" or "reject", got "clip"'),
        (HEAD + "[pools.support.policy]\nhorizon = 5", 'policy.horizon: unknown key "horizon"'),
        (HEAD + '[pools.support.policy]\nkind = "ucb"', 'policy.kind: expected one of "adaptive", "paper"'),
        (HEAD.replace('"west"', '"east"'), 'servers: "east" is listed more than once'),
        (CONSTRAINT + "limit = 1", "constraints.c.kind: expected one of"),
        (CONSTRAINT + 'kind = "capacity"', "constraints.c.limit: missing"),
        (
            CONSTRAINT + 'kind = "capacity"\nlimit = { eats = 1 }',
            'unknown server "eats"; the nearest is "east"',
        ),
        (CONSTRAINT + 'kind = "capacity"\nlimit = { east = -1 }', "limit.east: expected a number >= 0"),
        (CONSTRAINT + 'kind = "min_share"\nshare = 25', "share: expected a number >= 0 and <= 1"),
        (CONSTRAINT + 'kind = "budget"\nlimit = 1\ncost.bill = 1', 'unknown job type "bill"'),
        (CONSTRAINT + 'kind = "budget"\nlimit = 1\nmax_excess = 0', 'needs a cost for "billing" on "east"'),
        (CONSTRAINT + 'kind = "budget"\nlimit = { east = 1 }\nshared = true', "takes one number"),
        ('[metrics]\nlisten = "9108"' + HEAD, "metrics.listen: expected HOST:PORT"),
        ("[kafka]" + HEAD, "kafka.brokers: missing"),
        (KAFKA + '[kafka.topics]\narrival = "a"' + HEAD, 'the nearest is "arrivals"'),
        (KAFKA + '[kafka.topics]\nassignments = "pond.arrivals"' + HEAD, "already the arrivals topic"),
        (
            KAFKA + '[kafka.topics]\nassignments = "q.{server}"' + HEAD.replace('"west"', '"a/b", "a-b"'),
            '"q.a/b" and "q.a-b" would be one topic',
        ),
        (KAFKA + '[kafka.client]\n"isolation.level" = "read_uncommitted"' + HEAD, "refused"),
        (KAFKA + "[kafka.client]\nacks = 1" + HEAD, "kafka.client.acks: refused"),
        (KAFKA + '[kafka.client]\ntransactional.id = "x"' + HEAD, "refused"),
        (KAFKA + '[kafka.client]\n"group.id" = "x"' + HEAD, "set kafka.group instead"),
        (HEAD + "slot_seconds =\xa01", "line 5, column 15); there is a no-break space"),
        ("[pools", "not valid TOML"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(streamer.ConfigError) as caught:
        parse_config(text)
    assert message in str(caught.value)


def test_topic_names_follow_the_group():
    topics = parse_config(KAFKA + 'group = "pay"' + HEAD).kafka.topics
    assert topics.inputs == ["pay.arrivals", "pay.feedback", "pay.forwarded"]
    assert topics.dead_letters == "pay.dead-letters"


def test_secrets_come_from_the_environment_when_needed_and_never_print(monkeypatch):
    client = '[kafka.client]\nsasl.password = "${SECRET}"\n"ssl.key.password" = "hunter2"\nacks = "all"'
    config = parse_config(KAFKA + client + HEAD)
    assert "hunter2" not in repr(config)
    monkeypatch.delenv("SECRET", raising=False)
    with pytest.raises(streamer.ConfigError, match="SECRET is not set"):
        client_properties(config.kafka)
    monkeypatch.setenv("SECRET", "swordfish")
    assert client_properties(config.kafka)["sasl.password"] == "swordfish"


def test_the_environment_cannot_void_the_guarantees(monkeypatch):
    monkeypatch.setenv("ACKS", "0")
    config = parse_config(KAFKA + '[kafka.client]\nacks = "${ACKS}"' + HEAD)
    with pytest.raises(streamer.ConfigError, match="refused"):
        client_properties(config.kafka)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = (HEAD + LOAD + SPEND).replace("billing", '"facturé"').replace('""', '"')
    path = tmp_path / "pond.toml"
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert streamer.load_config(path) == parse_config(text)


def test_a_comment_may_be_in_any_code_page(tmp_path):
    (tmp_path / "pond.toml").write_bytes((HEAD + "# café").encode("cp1252"))
    assert streamer.load_config(tmp_path / "pond.toml") == parse_config(HEAD)


def test_an_unreadable_file_is_named(tmp_path):
    with pytest.raises(streamer.ConfigError, match=r"pond\.toml: cannot be read"):
        streamer.load_config(tmp_path / "pond.toml")
    (tmp_path / "pond.toml").write_bytes(HEAD.replace("east", "café").encode("cp1252"))
    with pytest.raises(streamer.ConfigError, match="line 4 is not UTF-8"):
        streamer.load_config(tmp_path / "pond.toml")
