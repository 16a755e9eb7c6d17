import numpy as np
import pytest

from streamer.errors import ConfigError

BASE = "slots = 100\narrivals.rate = 1\nrewards.mean = 0.5\n"
BUDGET = 'constraints.spend = { kind = "budget", limit = 1, cost = 2 }\n'


def draw(world):
    return world.draw_arrivals(np.random.default_rng(0))


@pytest.mark.parametrize(
    ("law", "least", "variance"),
    [("constant", 2, 0.25), ("poisson", 0, 2.5), ("geometric", 1, 3.75), ("bursty", 0, 8.75)],
)
def test_arrival_laws_have_their_mean_and_spread(make_world, law, least, variance):
    scenario = f'slots = 50000\nrewards.mean = 0.5\narrivals = {{ law = "{law}", rate.big = 2.5 }}'
    small, big = draw(make_world(scenario)).T
    assert not small.any()
    assert (big.min(), big.mean(), big.var()) == pytest.approx((least, 2.5, variance), rel=0.05)


def test_a_trace_is_cut_into_the_pools_slots(make_world, tmp_path):
    (tmp_path / "trace.csv").write_text("time,size\n135,big\n100,small\n109,big\n")
    scenario = 'rewards.mean = 0.5\n[arrivals.trace]\nfile = "trace.csv"\n'
    by_column = make_world(scenario + 'type_column = "size"', "slot_seconds = 10")
    assert draw(by_column).tolist() == [[1, 1], [0, 0], [0, 0], [0, 1]]
    by_mix = make_world("slots = 2\n" + scenario + "mix.big = 1", "slot_seconds = 10")
    assert draw(by_mix).tolist() == [[0, 2], [0, 0]]


def test_a_change_keeps_what_it_does_not_name(make_world):
    change = "[[changes]]\nslot = 40\nrate.big = 3\nrewards.big.west = 1\ncosts.spend.small = 7"
    before, after = make_world(BASE + change, BUDGET).periods
    assert (before.stop, after.start, after.stop) == (40, 40, 100)
    assert (before.rates.tolist(), after.rates.tolist()) == ([1, 1], [1, 3])
    assert after.scores.tolist() == [[0.5, 0.5], [0.5, 1]]
    assert (before.weights.tolist(), after.weights.tolist()) == ([[[2, 2], [2, 2]]], [[[7, 7], [2, 2]]])


def test_a_lump_sum_counts_at_once_but_the_best_routing_spreads_it(make_world):
    event = '[[events]]\nslot = 50\nkind = "budget"\nconstraint = "spend"\nadd.east = 100'
    world = make_world(BASE + event, BUDGET)
    (_, east), (_, west) = world.schedule.accounts(world.schedule.rules[0])
    assert (east.added[49:52].tolist(), west.added.any()) == ([0, 100, 0], False)
    assert [period.limits.tolist() for period in world.periods] == [[[1, 1]], [[3, 1]]]


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (BASE + "feedback.dealy = 3", "dealy.*delay"),
        (BASE + "feedback.loss = 20", "feedback.loss"),
        ("arrivals.rate.smal = 1\nrewards.mean = 0.5", "arrivals.rate.*smal.*small"),
        ("arrivals.rate = 0\nrewards.mean = 0.5", "no job would arrive"),
        ("arrivals.rate = -1\nrewards.mean = 0.5", "arrivals.rate: expected from 0"),
        ("arrivals = {}\nrewards.mean = 0.5", "either `rate` or `trace`"),
        ("arrivals.rate = 1\nrewards.mean.small = 0.5", "no mean for 'big' on 'east'"),
        ("arrivals.rate = 1\nrewards.mean = 5", "is 5, outside 0 to 1"),
        ("arrivals.rate = 1\nrewards.mean = nan", "rewards.mean"),
        ('arrivals = { rate = 0.5, law = "geometric" }\nrewards.mean = 0.5', "at least 1 job"),
        (BASE + "rewards.deviation = 0.6", "must be below 0.5"),
        (BASE + "costs.spent.mean = 1", "spent.*spend"),
        (BASE + 'events = [{ slot = 1, kind = "server", server = "wets", available = false }]', "wets.*west"),
        (BASE + 'events = [{ slot = 1, kind = "budget", constraint = "spend" }]', r"events\[0\].*add"),
        (BASE + 'arrivals.restricted = [{ type = "big", eligible = ["north"] }]', "eligible.*north"),
        ('arrivals.trace.file = "absent.csv"\nrewards.mean = 0.5', "cannot read .*absent.csv"),
    ],
)
def test_a_wrong_scenario_is_refused_by_name(make_world, scenario, message):
    with pytest.raises(ConfigError, match=f"scenario.toml: .*{message}"):
        make_world(scenario, BUDGET)


def test_a_budget_needs_true_costs_from_one_file_or_the_other(make_world):
    with pytest.raises(ConfigError, match=r"costs\.spend: there is no mean for 'small' on 'east'"):
        make_world(BASE, 'constraints.spend = { kind = "budget", limit = 1 }')
