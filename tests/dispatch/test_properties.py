import json

import jsonschema
import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import streamer
from streamer.config import parse_config
from streamer.events import SHAPES, json_schema
from streamer.pool import OpenAssignment, Pool
from streamer.state import Journal, load_pages, whole_page
from tests.dispatch.pools import HEAD, dispatcher, pending, reading
from tests.dispatch.strategies import events, filled, histories, pools, spoilt_events

seeded = settings(derandomize=True, deadline=None, max_examples=150, suppress_health_check=list(HealthCheck))
SCHEMAS = {kind: jsonschema.Draft202012Validator(json_schema(kind)) for kind in SHAPES}


@seeded
@given(pools, histories)
def test_jobs_are_conserved_and_go_only_where_they_may(pool_text, history):
    pond = dispatcher(pool_text)
    out = set()
    assigned = 0
    for event in history:
        outputs = pond.handle(filled(event, pond))
        if event["kind"] == "server":
            (out.discard if event["available"] else out.add)(event["server"])
        if event["kind"] != "arrival" or (outputs and outputs[-1].get("detail", "").startswith("id:")):
            continue
        duplicates = sum(
            int(output["detail"].split()[1]) for output in outputs if output["kind"] == "rejected"
        )
        arrived = sum(event.get("counts", {}).values()) + len(event.get("jobs", ()))
        assert sum(output.get("count", 0) for output in outputs) + duplicates == arrived
        firsts = {job["id"]: job for job in reversed(event.get("jobs", ()))}
        for output in (output for output in outputs if output["kind"] == "assignment"):
            assigned += output["count"]
            assert output["server"] not in out
            for job in output.get("jobs", ()):
                assert output["server"] in firsts[job["id"]].get("eligible", ["east", "west"])

    pool = pond.pools["support"]
    unrewarded = pool.timed_out if pool.config.missing_reward == "ignore" else 0
    assert (
        assigned == reading(pond).sent.sum() == reading(pond).rewards_seen.sum() + unrewarded + pending(pond)
    )
    entries = pool.ledger.entries.values()
    assert pending(pond) == sum(entry.pending for entry in entries if isinstance(entry, OpenAssignment))


@seeded
@given(pools, histories)
def test_a_restore_at_any_point_changes_no_later_output(pool_text, history):
    config = parse_config(HEAD + pool_text)
    steady, restored = dispatcher(pool_text), dispatcher(pool_text)
    for event in history:
        restored = streamer.Dispatcher.restore(config, restored.snapshot())
        assert restored.handle(filled(event, restored)) == steady.handle(filled(event, steady))
    assert restored.snapshot() == steady.snapshot()


@seeded
@given(pools, histories, st.integers(1, 4))
def test_the_journal_holds_what_a_snapshot_holds(pool_text, history, events_a_page):
    pond = dispatcher(pool_text)
    pool = pond.pools["support"]
    journal, pages = Journal(pool), []
    for number, event in enumerate(history):
        pond.handle(filled(event, pond))
        if number % events_a_page == 0:
            pages.append(journal.next_page().data)
            load_pages(copy := Pool("support", pool.config, seed=99), pages)
            assert whole_page(copy) == whole_page(pool)


def _spliced(event, at, noise):
    data = json.dumps(event).encode()
    return data[: at % len(data)] + noise + data[at % len(data) + 1 :]


@seeded
@given(
    pools,
    st.lists(
        events
        | spoilt_events
        | st.binary()
        | st.builds(_spliced, events, st.integers(0), st.binary(max_size=2)),
        min_size=10,
    ),
)
def test_no_input_raises_or_spoils_the_state(pool_text, history):
    pond = dispatcher(pool_text)
    for event in history:
        before = pond.snapshot()
        outputs = pond.handle(filled(event, pond))
        json.dumps(outputs, allow_nan=False)
        if [output.get("reason") for output in outputs] in (["invalid"], ["unmatched"], ["too_large"]):
            assert pond.snapshot() == before
    for table in pond.pools["support"].policy.state:
        assert all(np.isfinite(table[field]).all() for field in table.dtype.names)


@settings(seeded, max_examples=40)
@given(pools, histories)
def test_events_match_their_published_schemas(pool_text, history):
    pond = dispatcher(pool_text)
    for event in history:
        SCHEMAS[event["kind"]].validate(event)
        for output in pond.handle(filled(event, pond)):
            schema = SCHEMAS[output["kind"]]
            schema.validate(output)
            assert output.keys() <= schema.schema["properties"].keys()
