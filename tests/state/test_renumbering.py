from streamer import Dispatcher
from streamer.config import parse_config
from streamer.state import Snapshot, with_numbers_from
from tests.worker.events import arrival, pool, reward


def test_jobs_on_both_sides_of_a_leap_are_rewarded_and_time_out():
    config = parse_config(pool(extra="reward_timeout_slots = 5"))
    dispatcher = Dispatcher(config)
    for event in (arrival("answered"), arrival("silent")):
        dispatcher.handle(event)
    (page,) = Snapshot.from_bytes(dispatcher.snapshot()).pages("support")
    leapt = with_numbers_from(7, with_numbers_from(10**15, page))
    dispatcher = Dispatcher.restore(config, Snapshot("0", {"support": [leapt]}).to_bytes())

    assert dispatcher.handle(reward("answered")) == []
    (assignment,) = dispatcher.handle(arrival("later", slot=1))
    assert assignment["id"].endswith(f"-{10**15}")
    for slot in range(2, 20):
        dispatcher.handle(arrival(slot=slot))
    summary = dispatcher.inspect()["support"]
    assert (summary["pending"], summary["timed_out"]) == (0, 2)
