"""Quix Streams, exactly-once, keeping a counter in state. It runs in an environment of its own."""

import sys

from quixstreams import Application, State

brokers, group, state_folder, arrivals, feedback, assignments = sys.argv[1:]
app = Application(
    broker_address=brokers,
    consumer_group=group,
    processing_guarantee="exactly-once",
    auto_offset_reset="earliest",
    commit_interval=1.0,  # five times as long as ours, which is to its advantage
    consumer_extra_config={"fetch.queue.backoff.ms": 5},
    producer_extra_config={"linger.ms": 20},
    state_dir=state_folder,
    loglevel="WARNING",
)


def count(event: dict, state: State) -> dict | None:
    state.set("events", state.get("events", 0) + 1)
    return {"kind": "assignment", "server": "s0", "jobs": event["jobs"]} if "jobs" in event else None


events = app.dataframe(app.topic(arrivals)).concat(app.dataframe(app.topic(feedback)))
events.apply(count, stateful=True).filter(lambda output: output is not None).to_topic(app.topic(assignments))
app.run()
