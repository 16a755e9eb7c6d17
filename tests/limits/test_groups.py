"""Limits by a group of servers or by a job's value, minimum volumes, and periods that start late."""

import itertools
import zlib
from datetime import datetime

import pytest

from streamer.limits import MOST_ACCOUNTS
from tests.dispatch.desk import MONDAY, Desk, limit
from tests.dispatch.world import Traffic

FIRMS = {"a": 'firm = "acme"', "b": 'firm = "acme"', "c": 'firm = "bolt"'}
HOUR, DAY = 3600, 86_400
_ids = itertools.count()


def tenants(amount='{ big = 5, "*" = 2 }', span='period = "day"\nmax_excess = 0', kind="budget"):
    cost = "cost = 1" if kind == "budget" else ""
    head = 'features.tenant = "id"\nslot_seconds = 60\nreward_timeout = "10m"\n'
    return head + limit(kind, f'by = "job.tenant"\nlimit = {amount}\n{span}\n{cost}')


def served(desk, tenant, second=0, tries=12):
    fates = [desk.job(str(next(_ids)), second, features={"tenant": tenant}) for _ in range(tries)]
    return sum(fate != "limit_reached" for [(_, fate)] in fates)


def by_firm(desk, second, jobs=30):
    servers = [desk.job(str(next(_ids)), second)[0][1] for _ in range(jobs)]
    return servers.count("a") + servers.count("b"), servers.count("c")


@pytest.mark.parametrize(("kind", "span"), [("capacity", 'window = "1m"'), ("in_flight", "")])
def test_servers_of_a_group_share_one_limit(kind, span):
    text = limit(kind, f'by = "server.firm"\nlimit = {{ acme = 7, "*" = 3 }}\n{span}')
    desk = Desk('reward_timeout = "1m"' + text, FIRMS)
    assert by_firm(desk, 0) == (7, 3)
    desk.restart()
    assert by_firm(desk, 30) == (0, 0)
    assert desk.tell("budget", constraint="k", limit={"a": 9}) == [(None, "invalid")]
    assert desk.tell("budget", constraint="k", limit={"acme": 9}) == []
    assert by_firm(desk, 200) == (9, 3)


def test_a_share_is_of_the_whole_group():
    traffic = Traffic(limit("max_share", 'by = "server.firm"\nshare.acme = 0.4'), FIRMS)
    assert traffic.run(150, {"a": 0.9, "b": 0.9, "c": 0.4})["c"] == pytest.approx(0.6, abs=0.04)


@pytest.mark.parametrize(
    "text", [tenants(), tenants(span='window = "1h"', kind="capacity"), tenants(span="", kind="in_flight")]
)
def test_each_value_has_one_account_over_all_servers(text):
    desk = Desk(text, "ab")
    assert [served(desk, tenant) for tenant in ("big", "new", "newer")] == [5, 2, 2]
    desk.restart()
    assert [served(desk, tenant, 60) for tenant in ("big", "new", "newest")] == [0, 0, 2]
    assert [served(desk, tenant, DAY) for tenant in ("big", "new")] == [5, 2]


def test_no_spelling_of_a_value_earns_a_second_account():
    desk = Desk(tenants())
    assert [served(desk, tenant) for tenant in (7, "7", 7.0)] == [2, 0, 0]
    assert [served(desk, tenant) for tenant in (None, "", [1], {})] == [2, 0, 0, 0]
    assert [served(desk, "x" * 600 + end) for end in "aab"] == [2, 0, 2]


def test_a_value_that_looks_like_the_default_blocks_no_other():
    desk = Desk(tenants())
    assert [served(desk, tenant) for tenant in ("*", "new", "newer")] == [2, 2, 2]


def test_a_table_without_a_default_binds_only_those_it_names():
    desk = Desk(tenants("{ big = 5 }"))
    assert [served(desk, tenant) for tenant in ("big", "new")] == [5, 12]
    assert desk.tell("budget", constraint="k", add={"new": 1}) == [(None, "invalid")]


def test_budget_events_name_values():
    desk = Desk(tenants())
    assert served(desk, "old") == 2
    for change in ({"add": {"old": 3}}, {"limit": {"vip": 9}}, {"spent": {"big": 4}}):
        assert desk.tell("budget", constraint="k", **change) == []
    for change in ({"add": 3}, {"add": {"*": 3}}, {"spent": 1}):
        assert desk.tell("budget", constraint="k", **change) == [(None, "invalid")]
    desk.restart()
    assert [served(desk, tenant) for tenant in ("old", "vip", "big", "new")] == [3, 9, 1, 2]
    assert desk.tell("budget", constraint="k", limit={"*": 4}) == []
    desk.restart()
    assert [served(desk, tenant, 2 * DAY) for tenant in ("old", "vip", "big", "newer")] == [4, 9, 5, 4]


def test_a_cancelled_job_is_refunded_to_its_own_account():
    desk = Desk(tenants())
    desk.job("j", 0, features={"tenant": "x"})
    assert served(desk, "y") == 2
    desk.restart()
    desk.tell("cancel", job="j")
    assert [served(desk, tenant) for tenant in "yx"] == [0, 2]


def test_idle_accounts_are_dropped_but_not_while_they_hold_a_debt():
    desk = Desk(tenants())
    assert sum(served(desk, f"tenant-{number}", tries=2) for number in range(50)) == 100
    for hour in range(1, 24):
        desk.tick(hour * HOUR)
    assert served(desk, "tenant-7", 23 * HOUR) == 0
    assert b"tenant-8" in zlib.decompress(desk.pond.snapshot()[5:])
    for hour in range(24, 80):
        desk.tick(hour * HOUR)
    assert b"tenant-8" not in zlib.decompress(desk.pond.snapshot()[5:])


HOME = {"a": 'node = "home"'}
DAILY = 'limit = 3\ncost = 1\nmax_excess = 0\nperiod = "day"'


def by_node(kind, terms):
    text = 'roster = "open"\nreward_timeout = "1m"\noutcomes = ["seconds"]\n'
    return text + limit(kind, f'by = "server.node"\n{terms}')


@pytest.mark.parametrize(
    ("kind", "terms"),
    [
        ("capacity", "limit = 1"),
        ("capacity", 'limit = 5\nwindow = "1m"'),
        ("in_flight", "limit = 5"),
        ("budget", "limit = 1\ncost = 1"),
        ("budget", DAILY),
        ("min_share", "share = 0.1"),
        ("max_share", "share = 0.1"),
        ("min_volume", 'limit = 50\nperiod = "day"'),
        ("max_average", 'of = "seconds"\nlimit = 3'),
    ],
)
def test_the_accounts_of_groups_that_have_gone_do_not_pile_up(kind, terms):
    desk = Desk(text := by_node(kind, terms), HOME)
    for day in range(20):
        desk.tell("server", server=f"s{day}", attributes={"node": f"node-{day}"})
        for number in range(5):
            desk.job(f"{day}-{number}", day * DAY, eligible=[f"s{day}"])
        desk.restart(f"max_open_assignments = {5000 + day}\n" + text, HOME)  # which closes a period of regret
        desk.tell("server", server=f"s{day}", retired=True)
        desk.flood(day * DAY + 600, 50_000)
        desk.tick(day * DAY + 1200)
    assert len(desk.summary["constraints"]) <= 4
    marked = {key[-1] for key in desk.pond.pools["p"].store.rows if key[:2] == ("mark", "account")}
    assert len(marked) <= 4


def test_a_group_that_comes_back_within_its_period_finds_what_it_has_spent():
    desk = Desk(by_node("budget", DAILY), HOME)

    def served_by(name, second):
        desk.tell("server", server=name, attributes={"node": "far"})
        fates = [desk.job(f"{name}{number}", second, eligible=[name]) for number in range(5)]
        desk.tell("server", server=name, retired=True)
        return sum(server == name for [(_, server)] in fates)

    assert served_by("b", 0) == 3
    for hour in range(1, 6):
        desk.tick(hour * HOUR)
    assert served_by("c", 6 * HOUR) == 0


def test_past_the_bound_new_values_share_one_hard_limit():
    desk = Desk(tenants())
    desk.tick(0)
    for first in range(0, MOST_ACCOUNTS - 10, 10_000):
        names = map(str, range(first, min(first + 10_000, MOST_ACCOUNTS - 10)))
        assert desk.tell("budget", constraint="k", spent=dict.fromkeys(names, 1)) == []
    late = [served(desk, f"late-{number}", tries=3) for number in range(20)]
    assert (max(late), late[-5:]) == (2, [0] * 5)
    assert served(desk, "17") == 1
    assert desk.tell("budget", constraint="k", limit={"later": 9}) == [(None, "too_large")]


@pytest.mark.parametrize(
    ("terms", "jobs"), [("limit.b = 150", 150), ('limit.b = 600\nper = "2 * job.size"', 100)]
)
def test_a_minimum_volume_is_met_in_each_period_and_little_more(terms, jobs):
    text = 'features.size = "number"\nslot_seconds = 10' + limit("min_volume", f'period = "hour"\n{terms}')
    desk, sent = Desk(text, "ab"), [0, 0, 0]
    for second in range(0, 3 * HOUR, 9):
        [(job, server)] = desk.job(str(second), second, size=3)
        sent[second // HOUR] += server == "b"
        desk.tell("reward", job=job, reward={"a": 0.9, "b": 0.3}[server])
    assert all(jobs <= count <= 1.25 * jobs for count in sent), sent


@pytest.mark.parametrize(
    ("period", "starts", "zone", "turn"),
    [
        ("month", 15, "UTC", "2027-01-15T00:00Z"),
        ("month", 31, "UTC", "2027-02-28T00:00Z"),
        ("month", 30, "UTC", "2027-03-30T00:00Z"),
        ("month", 15, "Asia/Tokyo", "2027-01-14T15:00Z"),
        ("week", '"Sunday"', "UTC", "2027-01-10T00:00Z"),
    ],
)
def test_a_period_turns_on_its_own_day(period, starts, zone, turn):
    terms = f'period = "{period}"\nperiod_starts = {starts}\nlimit = 10\nmax_excess = 0'
    desk = Desk(f'slot_seconds = 600\ntimezone = "{zone}"' + limit("capacity", terms))
    second = datetime.fromisoformat(turn).timestamp() - MONDAY
    assert [desk.flood(second + after) for after in (-6 * DAY, -3 * DAY, -1, 0, 6 * DAY)] == [10, 0, 0, 10, 0]
