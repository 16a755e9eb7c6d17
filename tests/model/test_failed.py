"""Failures are reported in full and rewards may be a sample, so a server is worth their product."""

import jsonschema
import pytest

from streamer.events import json_schema
from tests.dispatch.desk import Desk, limit
from tests.dispatch.world import Traffic

# "a" is worth 0.9 x 0.9 and "b" 0.65. If failures were rewards of 0 among rare ratings, "a" would show 0.3.
RATINGS, FAILS = {"a": 0.9, "b": 0.65}, {"a": 0.1}


def rated(traffic, part):
    return lambda server, is_good: 5 if traffic.chance.random() < part else None


def test_a_failed_job_is_closed_and_its_place_goes_to_one_that_waits():
    desk = Desk('max_wait = "1m"' + limit("in_flight", "limit = 1"))
    desk.job("x", 0), desk.job("y", 0)
    assert desk.tell("failed", job="x") == [("y", "a")]
    desk.restart()
    assert desk.tell("failed", job="x") == desk.tell("reward", job="x", reward=1) == [(None, "unmatched")]
    assert (desk.summary["pending"], desk.summary["constraints"][0]["used"]) == (1, 1)


def test_an_assignment_fails_whole_but_for_the_jobs_already_rewarded():
    desk = Desk(limit("in_flight", "limit = 5"))
    [sent] = desk.pond.handle({"counts": {"job": 5}})
    desk.tell("reward", assignment=sent["id"], rewards=[1, 1])
    assert desk.tell("failed", assignment=sent["id"]) == []
    assert (desk.summary["pending"], desk.summary["servers"][0]["reward_sum"]) == (0, 2)
    assert desk.flood(0) == 5


def test_a_failure_of_no_job_is_turned_down():
    assert Desk().tell("failed", job="x") == [(None, "unmatched")]
    assert Desk().tell("failed") == [(None, "invalid")]


def test_it_has_a_published_schema():
    schema = jsonschema.Draft202012Validator(json_schema("failed"))
    assert schema.is_valid({"kind": "failed", "job": "x"})
    assert not schema.is_valid({"kind": "failed", "job": ["x"]})


def test_a_source_can_make_it():
    desk = Desk('[sources.errors]\ntopic = "errors"\nkind = "failed"\njob = "request"')
    desk.job("x", 0)
    assert desk.pond.handle({"request": "x"}, source="errors") == []
    assert desk.summary["pending"] == 0


def test_a_failure_is_the_worst_reward_where_lower_is_better():
    desk, servers = Desk("reward_range = [5, 0]", "ab"), []
    for number in range(600):
        [(job, server)] = desk.job(number, number)
        fails = server == "a" and number % 2
        assert not (
            desk.tell("failed", job=job)
            if fails
            else desk.tell("reward", job=job, reward=1 + (server == "b"))
        )
        servers.append(server)
    assert servers[300:].count("b") > 240  # 2 seconds, against a mean of 1 and 5


@pytest.mark.parametrize("seed", range(3))
def test_a_few_failures_do_not_outweigh_rare_good_ratings(seed):
    traffic = Traffic('reward_timeout = "1m"', seed=seed)
    traffic.run(1500, RATINGS, rated(traffic, 0.05), fails=FAILS)
    assert traffic.run(500, RATINGS, rated(traffic, 0.05), fails=FAILS)["a"] > 0.75
    assert traffic.summary["routes"][0]["estimate"] == pytest.approx(0.81, abs=0.06)


def test_many_failures_do():
    traffic = Traffic('reward_timeout = "1m"')
    traffic.run(1500, RATINGS, rated(traffic, 0.05), fails={"a": 0.5})
    assert traffic.run(500, RATINGS, rated(traffic, 0.05), fails={"a": 0.5})["b"] > 0.75


def test_the_lift_counts_failures_the_same_way():
    traffic = Traffic('reward_timeout = "1m"\nrollout = { share = 0.5, baseline = { b = 1 } }')
    traffic.run(3000, RATINGS, rated(traffic, 0.1), fails=FAILS)
    own = [0.81 if out["server"] == "a" else 0.65 for out in traffic.outputs if out["by"] == "policy"]
    lift, truth = traffic.summary["lift"], sum(own) / len(own) - 0.65
    assert lift["low"] > 0 and lift["value"] == pytest.approx(truth, abs=0.05)


def test_failures_alone_show_an_outage_and_its_end():
    traffic = Traffic('reward_timeout = "1m"')
    seldom = rated(traffic, 0.05)
    traffic.run(1500, RATINGS, seldom, fails={"a": 0.02})
    assert traffic.run(300, RATINGS, seldom, fails={"a": 1})["a"] < 0.1
    assert traffic.suspects == {"a": "failing"}
    traffic.run(900, RATINGS, seldom, fails={"a": 0.02})
    assert traffic.run(300, RATINGS, seldom, fails={"a": 0.02})["a"] > 0.75 and not traffic.suspects


FLOOR = """
minimize = "spend"
constraints.spend = { kind = "budget", shared = true, cost = { a = 10, b = 1 } }
constraints.quality = { kind = "min_average", of = "reward", limit = 0.85, shared = true }
"""


@pytest.mark.parametrize("how", [{"mean": RATINGS, "fails": {"a": 1}}, {"mean": RATINGS | {"a": 0}}])
def test_the_only_server_that_reaches_an_average_gets_its_jobs_back_after_an_outage(how):
    traffic = Traffic(FLOOR, rate=4)
    traffic.run(500, RATINGS, fails={"a": 0.01})
    assert traffic.run(900, **how)["a"] < 0.05
    assert traffic.suspects == {"a": "failing"}
    traffic.run(300, RATINGS)
    assert not traffic.suspects and traffic.earns(200, RATINGS) > 0.84


def prompt(chance):
    return {"features": {"prompt": chance.choice(["fix this", "a poem"]), "tokens": chance.randint(1, 999)}}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("features", ["", 'features = { prompt = "text", tokens = "number" }'])
def test_an_outage_is_found_and_ends_though_no_job_had_ever_failed(features, seed):
    traffic = Traffic(features, seed=seed, rate=4)
    how = {"job": prompt, "delay": lambda server, is_good: traffic.chance.expovariate(1 / 20)}
    traffic.run(900, RATINGS, **how)
    traffic.run(120, RATINGS, fails={"a": 1}, **how)
    assert traffic.suspects == {"a": "failing"}
    traffic.run(180, RATINGS, **how)
    assert traffic.run(60, RATINGS, **how)["a"] > 0.8 and not traffic.suspects


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("down", ["a", "abc"])
@pytest.mark.parametrize("age", [900, 4000])
def test_a_first_outage_among_rare_ratings_blames_no_other_and_leaves_no_mark(age, down, seed, caplog):
    means = {"a": 0.85, "b": 0.65, "c": 0.6}
    traffic = Traffic('reward_timeout = "30m"\nfeatures.country = "category"', "abc", seed, rate=4)
    how = {
        "job": lambda chance: {"features": {"country": chance.choice("uuuvvw")}},
        "delay": lambda *_: traffic.chance.expovariate(1 / 60) if traffic.chance.random() < 0.2 else None,
    }
    traffic.run(age, means, **how)
    traffic.run(600, means, fails=dict.fromkeys(down, 1), **how)
    assert traffic.suspects["a"] == "failing" and set(traffic.suspects) <= set(down)
    assert "silent" not in caplog.text
    traffic.run(300, means, **how)
    assert traffic.run(300, means, **how)["a"] > 0.8
