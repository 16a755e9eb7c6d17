from pathlib import Path

import pytest

import streamer
from streamer.config import parse_config
from streamer.dispatch import Door
from streamer.pool import Pool
from streamer.state import FORMAT, whole_page
from streamer.worker.kafka.state_topic import StoredPool
from tests.dispatch.pools import HEAD, LOAD, SPEND, arrive, dispatcher, job, pending, reading, refusal, reward

FORMAT_1 = Path(__file__).with_name("format-1.snapshot")
FORMAT_2 = Path(__file__).with_name("format-2.snapshot")
LONE_IDS = Path(__file__).with_name("format-2-lone-ids.snapshot")  # format 2 may hold a lone job's id bare


def lived_in():
    """What FORMAT_1 and LONE_IDS were saved from. Neither is ever made again."""
    pond = dispatcher(LOAD + SPEND)
    arrive(
        pond,
        job("done", on="east"),
        job("open", on="east"),
        job("billed", "outage", on="west"),
        slot=40,
        id="e1",
    )
    arrive(pond, job("moved", on="west"), slot=41)
    reward(pond, job="done", reward=0.75)
    reward(pond, job="billed", cost={"spend": 5})
    reward(pond, job="moved", reward=0.25, served_by="east")
    pond.handle({"kind": "budget", "constraint": "load", "limit": {"west": 3}})
    pond.handle({"kind": "server", "server": "west", "available": False})
    return pond


def restored(text, pond):
    return streamer.Dispatcher.restore(parse_config(text), pond.snapshot())


@pytest.mark.parametrize("saved", [FORMAT_1, LONE_IDS], ids=lambda path: path.stem)
def test_a_small_pool_opens_whole_in_each_format(saved):
    pond = streamer.Dispatcher.restore(parse_config(HEAD + LOAD + SPEND), saved.read_bytes())
    state = reading(pond)
    assert (state.sent.tolist(), state.estimate[0, 0], pending(pond)) == ([[3, 0], [0, 1]], 0.5, 2)
    assert state.available.tolist() == [True, False]
    assert state.balance[:, 0].tolist() == [3 - 17, 6 - 60]
    assert refusal(pond, {"id": "e1", "counts": {}})[0] == "duplicate"
    assert refusal(pond, {"kind": "reward", "job": "billed", "cost": {"spend": 5}})[0] == "unmatched"
    assert reward(pond, job="open", reward=1) == reward(pond, job="moved", cost={"spend": 3}) == []
    assert (reading(pond).balance[1, 0], reading(pond).estimate[0, 0]) == (7 - 60, pytest.approx(2 / 3))
    pond.handle({"kind": "server", "server": "west", "available": True})
    assert reading(pond).limit[0].tolist() == [8.5, 3]
    assert arrive(pond, job("new"))[0]["slot"] == 41


def test_format_2_opens_whole():
    pond = streamer.Dispatcher.restore(
        streamer.load_config(FORMAT_2.with_suffix(".toml")), FORMAT_2.read_bytes()
    )
    summary = pond.inspect()["llm"]
    used = [account["used"] for account in summary["constraints"]]
    assert used == pytest.approx([26, 2, 1, 1110.793])
    assert [server["rewards"] for server in summary["servers"]] == [721, 779]
    assert '"large" compares best with "BR"' in summary["features"][1]["meaning"]
    assert summary["lift"]["value"] == pytest.approx(0.26, abs=0.01)
    assert refusal(pond, {"id": "e-first", "counts": {}})[0] == "duplicate"

    [released] = pond.handle({"kind": "done", "job": "first"})
    assert (released["server"], released["jobs"]) == (
        "large",
        [{"id": "waiting", "payload": {"prompt": "olá"}}],
    )
    assert (
        reward(pond, job="retried", server="large", reward=0) == reward(pond, job="retried", reward=1) == []
    )
    arrive(pond, {"id": "early"})  # its reward was held
    assert pond.inspect()["llm"]["rewards"] == summary["rewards"] + 3


def test_a_newer_format_and_damage_are_refused():
    config, snapshot = parse_config(HEAD), dispatcher().snapshot()
    with pytest.raises(streamer.StateError, match=f"format {FORMAT + 1}.*newer release"):
        streamer.Dispatcher.restore(config, snapshot[:4] + bytes([FORMAT + 1]) + snapshot[5:])
    for broken in (b"", b"POND", b"something else", snapshot[:-9]):
        with pytest.raises(streamer.StateError):
            streamer.Dispatcher.restore(config, broken)


def test_names_may_be_added_and_reordered_and_the_policy_changed():
    head = HEAD.replace('["east", "west"]', '["north", "west", "east"]').replace(
        '["billing"', '["new", "billing"'
    )
    extra = SPEND.replace("spend", "tokens") + '[pools.support.policy]\nkind = "paper"'
    before = lived_in()
    pond = restored(head + extra + SPEND + LOAD, before)
    assert reading(pond).estimate[1, 2] == 0.5
    assert reading(pond).balance[1, [2, 1]].tolist() == reading(before).balance[1].tolist()
    assert reward(pond, job="open", reward=0.5, cost={"spend": 3, "tokens": 1}) == []
    assert reading(pond).rewards_seen[1].tolist() == [0, 0, 3]
    assert reading(pond).balance[1, 2] == reading(before).balance[1, 0] + 1


def test_feedback_for_a_removed_server_does_no_harm():
    spend = '[pools.support.constraints.spend]\nkind = "budget"\nlimit = 25'
    without_west = restored(HEAD.replace(', "west"', "") + spend, lived_in())
    assert refusal(without_west, {"kind": "reward", "job": "billed", "reward": 1})[0] == "unmatched"
    assert (reading(without_west).estimate[0, 0], pending(without_west)) == (0.5, 1)

    without_east = restored(HEAD.replace('"east", ', "") + spend, lived_in())
    before = reading(without_east).balance.tolist()
    assert reward(without_east, job="moved", cost={"spend": 3}) == []
    assert reading(without_east).balance.tolist() == before


def test_a_worker_with_an_older_file_does_not_drop_what_a_newer_one_has_learnt_or_opened():
    newer, older = HEAD + LOAD + SPEND, HEAD.replace('"east", ', "").replace(', "outage"', "")
    before = lived_in()
    away = restored(older, restored(older, before))
    arrive(away, job("meanwhile"), slot=42)
    pond = restored(newer, away)
    assert (reading(pond).estimate[0, 0], pending(pond)) == (0.5, pending(before))
    assert reading(pond).balance.tolist() == reading(before).balance.tolist()
    assert reward(pond, job="open", reward=1) == reward(pond, job="billed", reward=1) == []
    assert not pond.pools["support"].attic[1]

    for day in range(12):
        arrive(away, slot=42 + day * 9000)
    assert not reading(restored(newer, away)).sent[0, 0]


def test_a_removed_pool_is_kept_for_its_return():
    away = restored(HEAD.replace("support", "sales"), lived_in())
    assert pending(restored(HEAD + LOAD + SPEND, away)) == 2


@pytest.mark.parametrize(("reward_range", "score"), [("[0, 10]", 0.05), ("[2, 0]", 0.75)])
def test_estimates_keep_their_meaning_when_the_range_changes(reward_range, score):
    pond = restored(HEAD + f"reward_range = {reward_range}", lived_in())
    assert reading(pond).estimate[0, 0] == pytest.approx(score)


class Topic(dict):
    """A fully compacted state topic."""

    def write(self, stored):
        records = stored.changes(record_bytes=4_000)
        for key, value in records:
            number = int(key.rpartition(b"/")[2])
            self.update({number: value}) if value else self.pop(number)
        return sum(len(value or b"") for _, value in records)


def test_state_stays_flat_and_a_commit_costs_what_changed():
    pond, topic = dispatcher("reward_timeout_slots = 200"), Topic()
    stored = StoredPool(pond.pools["support"], 0, topic)
    commits, sizes = [], []
    for slot in range(2_000):
        for number in range(25):
            arrive(pond, job(f"{slot}.{number}"), slot=slot)
        reward(pond, job=f"{max(slot - 50, 0)}.7", reward=1)
        commits.append(topic.write(stored))
        sizes.append(sum(map(len, topic.values())))
        if slot % 97 == 0:  # at every stage of a run's copying
            live = pond.pools["support"]
            stored = StoredPool(Pool("support", live.config, seed=5), 0, topic)
            assert whole_page(stored.pool) == whole_page(live)
            pond.pools["support"] = stored.pool
            pond.door = Door(parse_config(HEAD), pond.pools)
    assert pending(pond) > 4_800
    assert max(commits) < 25_000  # the open assignments alone take 120,000
    assert max(sizes[1_000:]) < 1.3 * max(sizes[:1_000])


def test_a_lost_record_is_noticed():
    pond, topic = dispatcher(), Topic()
    stored = StoredPool(pond.pools["support"], 0, topic)
    for number in range(5):
        arrive(pond, job(number))
        topic.write(stored)
    del topic[max(topic) - 1]
    with pytest.raises(streamer.StateError, match="has lost its record"):
        StoredPool(Pool("support", stored.pool.config, seed=0), 0, topic)
