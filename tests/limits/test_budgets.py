import pytest

from tests.dispatch.desk import Desk, limit

HARD = limit("budget", "limit = 0\ncost = 1\nmax_excess = 0")


def after_reports(costs):
    desk = Desk(HARD)
    desk.tell("budget", constraint="k", add=100)
    for number, cost in enumerate(costs):
        desk.tell("budget", constraint="k", add=cost)
        desk.job(number, 0), desk.tell("reward", job=number, reward=1, cost={"k": cost})
    return desk


@pytest.mark.parametrize("costs", [[0] * 10, [0] * 2000, [1e-6] * 10, [1] * 30 + [0] * 500])
def test_cache_hits_do_not_open_a_hard_budget(costs):
    assert 100 <= after_reports(costs).flood(0, 20_000) < 200


@pytest.mark.parametrize("before", [0, 3, 100])
def test_one_wild_price_is_named_and_does_not_last_in_the_estimate(before, caplog):
    desk = after_reports([1] * before + [1000] + [1] * 10)
    assert desk.flood(0) > 50
    [line] = caplog.messages
    assert f'"{before}" reports a cost of 1000' in line and "adds 999" in line


def test_a_new_price_is_followed_even_if_it_is_far_higher():
    assert after_reports([1] * 5 + [50] * 60).flood(0) == 2


def test_served_by_moves_a_job_whose_cost_comes_alone():
    desk = Desk(limit("budget", "limit = 0\ncost = 1"), "ab")
    desk.job("x", 0, eligible=["a"])
    desk.tell("reward", job="x", cost={"k": 3}, served_by="b")
    desk.tell("reward", job="x", reward=1)
    assert [account["balance"] for account in desk.summary["constraints"]] == [0, 3]
    assert [route["rewards"] for route in desk.summary["routes"]] == [0, 1]


def test_a_cost_is_for_one_unit_of_size_and_may_be_given_by_server():
    desk = Desk(
        'features.size = "number"' + limit("budget", 'per = "size"\nlimit = 0\ncost = { a = 0.5, b = 2 }'),
        "ab",
    )
    desk.job("x", 0, 10, eligible=["a"]), desk.job("y", 0, 10, eligible=["b"])
    assert [account["balance"] for account in desk.summary["constraints"]] == [5, 20]


def test_rates_and_sums_are_given_in_durations():
    desk = Desk("slot_seconds = 10" + limit("budget", 'limit = 6\nevery = "1m"\ncost = 1\nmax_excess = 0'))
    desk.tell("budget", constraint="k", add=360, over="1h")
    assert [desk.flood(0), desk.flood(10)] == [2, 2]
    desk.tell("budget", constraint="k", limit=60)
    assert desk.flood(10) == 9


@pytest.mark.parametrize("guesses", ["", "cost.job = { a = 0.0001, b = 10 }"])
def test_a_nearly_free_server_that_reports_first_does_not_price_the_dear_one_out(guesses):
    desk = Desk(limit("budget", f"shared = true\nlimit = 50\n{guesses}"), "ab")

    def report(job, server):
        desk.tell("reward", job=job, reward=server == "b", cost={"k": 10 if server == "b" else 0.0001})
        return server

    first = [desk.job(f"first-{n}", second=0, eligible=[server]) for n, server in enumerate("abbbbbbb")]
    for [fate] in first:
        report(*fate)
    report(*desk.job("last", second=0, eligible=["a"])[0])
    sent = [report(*desk.job(str(number), second=1 + number // 10)[0]) for number in range(200)]
    assert 75 < sent.count("b") < 115  # the budget pays for 100
