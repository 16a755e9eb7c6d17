import pytest

from streamer.watch.health import findings
from streamer.watch.history import Timeline
from tests.watch.summaries import server, summary


def watched(seconds, sent_by):
    """A reading every two seconds. `sent_by(t)` has the totals of east and west."""
    history = Timeline()
    for at in range(0, seconds + 1, 2):
        east, west = sent_by(at)
        pool = summary(servers=[server("east", sent=east), server("west", sent=west)], assigned=east + west)
        history = history.with_reading(pool, at)
    return pool, history


def test_after_hours_it_holds_few_readings_and_still_shows_when_the_routing_changed():
    change = 3 * 3600 - 900
    _, history = watched(3 * 3600, lambda at: (10 * min(at, change), 10 * max(at - change, 0)))
    seconds, (east, west) = history.routing()
    assert len(history.totals) < 150 and seconds == pytest.approx(3600, abs=60)
    assert (east[:43].min(), west[47:].min()) == pytest.approx((1, 1))
    assert history.flow().jobs == pytest.approx(10)


def test_a_job_a_minute_is_a_flow_and_a_busy_pool_that_falls_silent_is_not():
    assert "Jobs are flowing" in [one.headline for one in findings(*watched(650, lambda at: (at // 60, 0)))]
    assert findings(*watched(120, lambda at: (50 * min(at, 100), 0)))[0].headline == "No job for 20 s or more"


def test_it_starts_again_when_the_servers_change_or_older_state_is_restored():
    _, history = watched(10, lambda at: (100 * at, 0))
    assert history.with_reading(summary(names=["east"], assigned=2000), 12).flow() is None
    assert history.with_reading(summary(assigned=5), 12).flow() is None
