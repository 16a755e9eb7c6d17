"""Remembering a producer's own fields makes reading quicker, and changes nothing else."""

import json
from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

from streamer.events import ANYWHERE, ARRIVALS, FEEDBACK, CarefulReader, Rejection, careful

KEYS = st.sampled_from(
    ["own", "_id", "Kind", "kind", "Job", "job", "type", "elligible", "Eligible", "slot", "é"]
)
FIELDS = st.dictionaries(
    KEYS, st.sampled_from([1, None, "reward", ["east"], {"kind": 1}, float("nan")]), max_size=3
)
EVENTS = st.one_of(
    FIELDS,
    st.builds(lambda more, of_job: {"jobs": [{"id": 1, **of_job}], **more}, FIELDS, FIELDS),
    st.builds(lambda more: {"kind": "reward", "job": 1, "reward": 1, **more}, FIELDS),
    st.builds(lambda more: {"kind": "server", "server": "east", "available": True, **more}, FIELDS),
)


def reading(reader, event, channel):
    remarks = []
    try:
        return reader.read(json.dumps(event).encode(), channel, remarks), Counter(map(str, remarks))
    except Rejection as rejection:
        return rejection.detail


@given(st.lists(EVENTS, max_size=3), EVENTS, st.sampled_from([ARRIVALS, FEEDBACK, ANYWHERE]))
@settings(derandomize=True, max_examples=300, deadline=None)
def test_an_event_is_read_alike_whatever_came_before(earlier, event, channel):
    seasoned = CarefulReader()
    for each in (*earlier, event):
        reading(seasoned, each, ANYWHERE)
    assert reading(seasoned, event, channel) == reading(CarefulReader(), event, channel)


def test_fields_that_were_seen_before_take_no_second_look(monkeypatch):
    reader, event = CarefulReader(), {"sender": "a", "jobs": [{"id": 1, "user": 7}]}
    first = reading(reader, event, ARRIVALS)
    monkeypatch.delattr(careful, "second_look")
    assert reading(reader, event, ARRIVALS) == first
