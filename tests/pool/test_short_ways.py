import json
import random

import pytest

from streamer.dispatch import door
from streamer.events import WITH_KIND
from streamer.pool import handlers
from streamer.pool.jobs import arrivals
from tests.dispatch.pools import LOAD, SPEND, dispatcher
from tests.dispatch.strategies import filled

SIZE = 'features.size = "number"\n'
POOLS = {
    "bare": "",
    "limited": "reward_timeout_slots = 4\nmax_open_assignments = 9" + LOAD + "max_excess = 0" + SPEND,
    "sized": SIZE + SPEND + 'per = "size"',
    "one-sided": SIZE + "missing_reward = 0\nreward_timeout_slots = 4\nreward_range = [0, 2]",
    "windows": 'constraints.rate = { kind = "capacity", limit = 9, window = "3s" }',
    "explained": "explain = true" + LOAD + SPEND,
    "paper": 'policy.kind = "paper"' + LOAD + SPEND,
}


def history(draw):
    """Mostly lone jobs and their rewards; now and then each has a field that it usually lacks."""

    def sometimes(**fields):
        return {name: value for name, value in fields.items() if draw.random() < 0.06}

    for number in range(1500):
        when = draw.choice([{"slot": number // 20}, {"time": number / 20}, {}])
        job = {"id": draw.randrange(40), "type": draw.choice(["billing", "outage"]), "features": {"size": 3}}
        job |= sometimes(type="Outage", eligible=["west"], exclude=["east"], payload=[1])
        unusual = sometimes(id=draw.randrange(9), counts={"billing": 2}, exclude=["west"], slot=10**5)
        yield {"kind": "arrival", "jobs": [job], **when, **unusual}
        if draw.random() < 0.1:
            yield {"kind": "arrival", "counts": {"billing": 7, "outage": draw.randrange(3)}, **when}
            rewards = [draw.random() for _ in range(draw.choice([1, 3, 4, 7]))]
            for back in range(4):
                unusual = sometimes(first=1, reward=1, job=3, rewards=[2] * 7)
                yield {"kind": "reward", "assignment": back, "rewards": rewards, **unusual}
        unusual = sometimes(reward=3, rewards=[1], cost={"spend": 2}, served_by="east", server="west")
        yield {"kind": "reward", "job": draw.randrange(40), "reward": draw.choice([0, 0.5, 1]), **unusual}


def about_a_recent_one(event, pond):
    if "assignment" not in event:
        return event
    return filled(
        event | {"assignment": pond.pools["support"].ledger.next_number - event["assignment"]}, pond
    )


@pytest.mark.parametrize("name", POOLS)
def test_the_short_ways_give_what_the_full_handlers_do(name, monkeypatch):
    def play():
        pond = dispatcher(POOLS[name])
        return [
            pond.handle(about_a_recent_one(event, pond)) for event in history(random.Random(1))
        ], pond.inspect()

    short = play()
    for caller in (door, handlers):
        monkeypatch.setattr(caller, "place_lone_job", lambda *_: None)
        monkeypatch.setattr(caller, "learn_whole_reward", lambda *_: False)
    monkeypatch.setattr(arrivals, "send_counts", lambda *_: None)
    assert play() == short
    assert sum(output["kind"] == "assignment" for outputs in short[0] for output in outputs) > 300


@pytest.mark.parametrize("name", POOLS)
def test_it_makes_no_difference_how_the_records_are_batched(name):
    def play(size):
        pond, outputs = dispatcher(POOLS[name]), []
        tally = pond.door.new_tally()
        for start in range(0, len(records), size):
            batch = iter(records[start : start + size])
            while unusual := pond.door.take_usual(batch, outputs.append):
                outputs += pond.door.take_unusual(unusual)
        return outputs, pond.snapshot(), tally.outcomes, list(tally.arrival_times)

    texts = [json.dumps(event).encode() for event in history(random.Random(2))]
    texts[100:100] = [b"{", b"\xff", b'{"kind": "reward", "job": 1, "reward": "1"}']
    records = [(at, None, text, WITH_KIND, None, at) for at, text in enumerate(texts)]
    one_by_one = play(1)
    assert play(7) == play(len(records)) == one_by_one
    assert one_by_one[2]["reward", "accepted"] > 100


def test_a_dispatcher_keeps_nothing_of_jobs_that_are_over():
    pond = dispatcher()
    for number in range(100):
        pond.handle({"jobs": [{"id": number, "type": "billing"}]})
        assert pond.handle({"kind": "reward", "job": number, "reward": 1}) == []
    assert not pond.door.tally.arrival_times
    assert not pond.pools["support"].ledger.entries
