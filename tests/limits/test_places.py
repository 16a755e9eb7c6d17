import pytest

from tests.dispatch.desk import Desk, limit

PLACES = limit("in_flight", "limit = 2")
ENDINGS = {
    "done": lambda desk: desk.tell("done", job="x"),
    "cancel": lambda desk: desk.tell("cancel", job="x"),
    "reward": lambda desk: desk.tell("reward", job="x", reward=1),
    "timeout": lambda desk: desk.tick(601),
}


@pytest.mark.parametrize("second", ENDINGS)
@pytest.mark.parametrize("first", ENDINGS)
def test_a_place_is_freed_once_whatever_comes_first(first, second):
    desk = Desk(PLACES)
    desk.job("x", 0), desk.tick(100), desk.job("y", 100)
    assert desk.flood(100) == 0
    ENDINGS[first](desk), desk.restart(), ENDINGS[second](desk)
    assert desk.summary["constraints"][0]["standing"] == "1 of 2 in flight"


def test_a_reward_may_follow_done_and_a_cancelled_job_teaches_and_costs_nothing():
    desk = Desk("missing_reward = 0" + PLACES + limit("budget", "limit = 0\ncost = 3", "spend"))
    desk.job("x", 0), desk.job("y", 0)
    desk.tell("reward", job="y", cost={"spend": 8})
    assert (
        desk.tell("done", job="x")
        == desk.tell("cancel", job="y")
        == desk.tell("reward", job="x", reward=1)
        == []
    )
    desk.tick(5000)
    summary = desk.summary
    assert (summary["routes"][0]["estimate"], summary["constraints"][1]["balance"]) == (1, 3)
    assert (summary["pending"], summary["timed_out"], summary["servers"][0]["sent"]) == (0, 0, 2)


def test_an_assignment_of_many_is_freed_job_by_job_or_whole():
    desk = Desk(limit("in_flight", "limit = 5"))
    [sent] = desk.pond.handle({"counts": {"job": 5}})
    desk.tell("reward", assignment=sent["id"], rewards=[1, 0])
    assert desk.flood(0) == 2
    desk.tell("done", assignment=sent["id"])
    assert desk.flood(0) == 3


def test_places_by_size_are_freed_as_they_were_last_counted():
    desk = Desk('features.size = "number"' + limit("in_flight", 'per = "size"\nlimit = 10'))
    desk.job("x", 0, 4), desk.job("y", 0, 3)
    desk.tell("reward", job="x", cost={"k": 6})
    assert desk.summary["constraints"][0]["used"] == 9
    desk.tell("done", job="x"), desk.tell("reward", job="y", reward=1, cost={"k": 7})
    assert desk.summary["constraints"][0]["used"] == 0


def test_a_limit_that_is_added_counts_the_jobs_that_are_open():
    desk = Desk()
    desk.job("x", 0), desk.job("y", 0), desk.tell("done", job="y")
    desk.restart(PLACES)
    assert desk.flood(0) == 1


def test_an_ending_for_no_job_is_turned_down():
    assert Desk().tell("done", job="x") == Desk().tell("cancel", job="x") == [(None, "unmatched")]
    assert Desk().tell("done") == [(None, "invalid")]
