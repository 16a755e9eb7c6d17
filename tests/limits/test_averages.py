"""Averages hold for each job, judged by the true means of where the jobs went."""

import random
from statistics import fmean

import pytest

from tests.dispatch.desk import Desk, limit
from tests.dispatch.world import Traffic

PRICED = {"a": "price = 3", "b": "price = 1"}
CHEAPEST = 'minimize = "server.price"\n'
QUALITY = {"a": 0.95, "b": 0.55}


def floor(amount, more="shared = true"):
    return limit("min_average", f'of = "reward"\nlimit = {amount}\n{more}')


def test_the_cheapest_mix_keeps_the_floor_at_any_traffic():
    traffic = Traffic(CHEAPEST + floor(0.8), PRICED)
    assert traffic.earns(200, QUALITY) == pytest.approx(0.8, abs=0.03)
    traffic.restart()
    traffic.rate = 50
    assert traffic.earns(30, QUALITY) == pytest.approx(0.8, abs=0.03)


def test_a_floor_that_every_server_meets_costs_nothing():
    traffic = Traffic(CHEAPEST + floor(0.3), PRICED)
    assert traffic.run(50, QUALITY)["b"] > 0.95


def test_a_floor_out_of_reach_is_come_near_and_then_let_go():
    traffic = Traffic(CHEAPEST + floor(0.8), PRICED)
    traffic.run(50, {"a": 0.7, "b": 0.3})
    assert traffic.run(50, {"a": 0.7, "b": 0.3})["a"] > 0.95
    traffic.run(200, {"a": 0.99, "b": 0.3})
    assert traffic.run(50, {"a": 0.99, "b": 0.3})["b"] > 0.1


@pytest.mark.parametrize("of", ["reward", "reward > 0.5"])
def test_a_floor_is_not_called_missed_before_anything_is_reported(of):
    traffic = Traffic(CHEAPEST + limit("min_average", f'of = "{of}"\nlimit = 0.95\nshared = true'), PRICED)
    traffic.run(100, {"a": None, "b": None})
    assert traffic.summary["feasible"] and traffic.summary["constraints"][0]["used"] is None
    assert [finding.split(".")[0] for finding in traffic.summary["findings"]] == ["No reward has come yet"]
    traffic.run(50, {"a": 0.5, "b": 0.3})
    assert traffic.summary["constraints"][0]["holds"] is False


def test_each_value_of_a_job_gets_its_own_floor():
    text = 'features.tier = "category"\n' + floor('{ gold = 0.9, "*" = 0.65 }', 'by = "job.tier"')
    traffic = Traffic(CHEAPEST + text, PRICED)
    traffic.run(300, QUALITY, job=lambda chance: {"features": {"tier": chance.choice(["gold", "free"])}})
    for tier, wanted in (("gold", 0.9), ("free", 0.65)):
        got = fmean(odds for job, _, odds in traffic.log if job["features"]["tier"] == tier)
        assert got == pytest.approx(wanted, abs=0.04)


def disputes(terms, servers, reports_none=True, jobs=2500):
    """Half the jobs are risky, and all are worth more anywhere but on z. The true rate by server."""
    text = 'features.risk = "category"\noutcomes = ["disputed"]\nmaximize = "server.name != \'z\'"\n'
    desk = Desk(text + 'reward_timeout = "20s"' + limit("max_average", f'of = "disputed"\n{terms}'), servers)
    chance, rates = random.Random(1), {}
    for number in range(jobs):
        risk = chance.choice([0.02, 0.4])
        [(job, server)] = desk.job(str(number), number / 10, features={"risk": risk})
        rates.setdefault(server, []).append(risk)
        assert desk.tell("reward", job=job, reward=1) == []
        if (is_disputed := chance.random() < risk) or reports_none:
            assert desk.tell("reward", job=job, outcomes={"disputed": is_disputed}) == []
    return rates


@pytest.mark.parametrize(("missing", "reports_none"), [("", True), ("missing = 0", False)])
def test_a_ceiling_holds_on_its_server(missing, reports_none):
    rates = disputes(f"limit.a = 0.12\n{missing}", "az", reports_none)
    assert fmean(rates["a"]) == pytest.approx(0.12, abs=0.03)
    assert len(rates["a"]) > 1300


def test_a_ceiling_holds_over_a_group_of_servers():
    servers = {"a": 'bank = "x"', "b": 'bank = "x"', "z": 'bank = "y"'}
    rates = disputes('by = "server.bank"\nlimit.x = 0.12', servers)
    assert fmean(rates.get("a", []) + rates.get("b", [])) == pytest.approx(0.12, abs=0.03)


def test_a_formula_bounds_the_tail_and_unreported_jobs_are_left_out():
    slow = limit("max_average", 'of = "seconds > 3"\nlimit = 0.2\nshared = true')
    desk = Desk(CHEAPEST + 'outcomes = ["seconds"]\nreward_timeout = "5s"' + slow, PRICED)
    chance, tails = random.Random(1), []
    for number in range(2500):
        [(job, server)] = desk.job(str(number), number / 10)
        longest = {"a": 3, "b": 6}[server]
        tails.append(1 - 3 / longest)
        outcomes = {"seconds": chance.uniform(0, longest)} if number % 2 else None
        assert desk.tell("reward", job=job, reward=1, outcomes=outcomes) == []
    assert fmean(tails) == pytest.approx(0.2, abs=0.04)


@pytest.mark.parametrize("seed", range(2))
def test_unrated_jobs_of_an_outage_do_not_let_the_floor_go_when_they_time_out(seed):
    traffic = Traffic(CHEAPEST + 'reward_timeout = "30m"' + floor(0.85), PRICED, seed, rate=2)

    def seldom(server, is_good):
        return traffic.chance.expovariate(1 / 60) if traffic.chance.random() < 0.1 else None

    traffic.run(3600, QUALITY, seldom)
    traffic.run(900, dict.fromkeys(QUALITY, 0), seldom)
    assert traffic.earns(7200, QUALITY, delay=seldom) > 0.81


def test_no_budget_event_moves_an_average():
    assert Desk(floor(0.8)).tell("budget", constraint="k", limit=0.5) == [(None, "invalid")]
