"""No record stops the worker or blocks its partition, and none is lost."""

import json

import pytest

from tests.worker.events import arrival, headers, job_ids, learnt, noise, pool, reward, rewards_seen, serve


def test_a_dead_letter_is_the_record_itself_with_its_reason_and_source(deployment):
    deployment.configure(pool() + pool("video"), partitions=1).create_topics().start_worker()
    serve(deployment, {**arrival("T-1"), "id": "event-1"})
    bad_arrivals = {
        b'{"pool": "support", "counts": {"billing": -3}}': ("invalid", "counts.billing"),
        b'{"pool":   "support", "counts"': ("invalid", ""),
        b"\xff\xfe\x00\x80 not text": ("invalid", ""),
        b"": ("invalid", ""),
        b'{"pool": "suport", "counts": {"billing": 1}}': ("unknown_pool", "suport"),
        b'{"pool": "support", "id": "event-1", "counts": {"billing": 1}}': ("duplicate", "event-1"),
    }
    bad_feedback = {
        b'{"kind": "reward", "pool": "support", "job": "T-2", "reward": 1}': ("unmatched", "T-2"),
        b'{"kind": "reward", "pool": "support", "job": "T-1", "reward": 7}': ("invalid", "reward"),
    }
    deployment.send("arrivals", *bad_arrivals, key=b"\x00key", headers={"trace": "abc"})
    deployment.send("feedback", *bad_feedback, key=b"\x00key", headers={"trace": "abc"})
    assert job_ids(serve(deployment, arrival("T-3"))) == ["T-3"]

    letters = {record.value(): record for record in deployment.scan("dead-letters")}
    assert len(deployment.records("dead-letters")) == len(bad_arrivals) + len(bad_feedback)
    for topic, first_offset, cases in (("arrivals", 1, bad_arrivals), ("feedback", 0, bad_feedback)):
        for offset, (value, (reason, culprit)) in enumerate(cases.items(), first_offset):
            found = headers(letters[value])
            assert letters[value].key() == b"\x00key"
            assert culprit in found.pop("detail")
            source = {"source_topic": deployment.topic(topic), "source_partition": "0"}
            assert found == {"trace": "abc", "reason": reason, **source, "source_offset": str(offset)}
    assert learnt(deployment) == {}


def test_a_forwarded_record_is_rejected_with_its_first_position(deployment):
    deployment.configure(pool() + pool("video")).create_topics()
    workers = [deployment.start_worker(), deployment.start_worker()]
    for worker in workers:
        worker.wait_until(lambda w=worker: len(w.pools()) == 1, "one pool each")
    unmatched = {"kind": "reward", "pool": "support", "job": "T-2", "reward": 1}
    deployment.send("feedback", unmatched, key="elsewhere", partition=1)
    deployment.settle()

    [letter] = deployment.records("dead-letters")
    assert len(deployment.records("forwarded")) == 1
    assert (letter.key(), json.loads(letter.value())) == (b"elsewhere", unmatched)
    source = [headers(letter)[f"source_{part}"] for part in ("topic", "partition", "offset")]
    assert source == [deployment.topic("feedback"), "1", "0"]


def test_a_record_that_meets_a_bug_is_set_aside_and_changes_nothing(deployment):
    deployment.configure(pool()).create_topics()
    poisons = [arrival("poison", billing=9), arrival("poison")]  # by the long way, and by the short one
    deployment.send("arrivals", arrival("T-1"), *poisons, arrival("T-2"))
    worker = deployment.start_worker(program=("tests.support.saboteur", "trips-over-poison"))
    deployment.settle()

    letters = deployment.records("dead-letters")
    assert [json.loads(letter.value()) for letter in letters] == poisons
    assert all("ZeroDivisionError" in headers(letter)["detail"] for letter in letters)
    assert job_ids(deployment.events("assignments")) == ["T-1", "T-2"]
    worker.wait_until(lambda: worker.metric("pond_jobs_assigned_total") == 2, "the two jobs, and no more")


def test_tombstones_are_skipped_and_committed_past(deployment):
    worker = deployment.configure(pool(), partitions=1).create_topics().start_worker()
    deployment.send("arrivals", None, arrival("T-1"), None, key="support")
    deployment.send("feedback", None, key="support")
    deployment.settle()

    offsets = deployment.committed_offsets()
    assert (offsets[deployment.topic("arrivals"), 0], offsets[deployment.topic("feedback"), 0]) == (3, 1)
    assert job_ids(deployment.events("assignments")) == ["T-1"]
    assert deployment.records("dead-letters") == []
    worker.wait_until(lambda: worker.metric("pond_events_total", outcome="skipped") == 3, "the count")


@pytest.mark.parametrize("limit", [None, 20_000], ids=["default limit", "small limit"])
def test_outputs_too_large_for_their_topic_are_split_and_dead_letters_cut(deployment, limit):
    deployment.configure(pool()).create_topics().alter("arrivals", {"max.message.bytes": 10_000_000})
    if limit:
        for topic in ("assignments", "unassigned", "dead-letters"):
            deployment.alter(topic, {"max.message.bytes": limit})
    size = limit or 1_000_000
    types = ["billing"] * 30 + ["legal"] * 15
    jobs = [{"id": f"T-{n:02}", "type": name, "payload": noise(size // 8, n)} for n, name in enumerate(types)]
    one_huge_job = json.dumps(
        {"jobs": [{"id": "huge", "type": "billing", "payload": noise(2 * size)}]}
    ).encode()
    broken = noise(3 * size).encode()
    deployment.send("arrivals", {"jobs": jobs}, one_huge_job, broken, key="support")
    deployment.send("arrivals", b"broken, with a huge key", key=noise(2 * size))
    deployment.send("arrivals", b"broken, with huge headers", headers={"trace": noise(2 * size)})
    deployment.send("arrivals", *(arrival(f"small-{n:03}") for n in range(500)))
    deployment.start_worker()
    deployment.settle()

    assignments = deployment.events("assignments")
    outputs = assignments + deployment.events("unassigned")
    assert job_ids(outputs) == [job["id"] for job in jobs] + [f"small-{n:03}" for n in range(500)]
    payloads = {job["id"]: job.get("payload") for output in outputs for job in output["jobs"]}
    assert all(payloads[job["id"]] == job["payload"] for job in jobs)
    assert len({assignment["id"] for assignment in assignments}) == len(assignments)

    letters = deployment.records("dead-letters")
    assert len(letters) == 4 and all("truncated" in headers(letter) for letter in letters)
    for original, reason in ((one_huge_job, "too_large"), (broken, "invalid")):
        [letter] = [letter for letter in letters if original.startswith(letter.value())]
        assert headers(letter)["reason"] == reason and len(letter.value()) > size // 4


def test_a_limit_that_is_lowered_under_a_running_worker_blocks_nothing(deployment):
    deployment.configure(pool()).create_topics().start_worker().wait_ready()
    deployment.alter("assignments", {"max.message.bytes": 20_000})
    jobs = [{"id": f"T-{n:02}", "type": "billing", "payload": noise(5000, n)} for n in range(40)]
    assert job_ids(serve(deployment, {"jobs": jobs})) == [job["id"] for job in jobs]


def test_state_larger_than_its_topics_limit_is_saved_and_restored(deployment):
    deployment.configure(pool()).create_topics().alter("state", {"max.message.bytes": 20_000})
    ids = [noise(40, n) for n in range(3000)]
    first = deployment.start_worker()
    serve(deployment, arrival(*ids))
    first.stop()

    deployment.start_worker()
    deployment.send(
        "feedback",
        *map(reward, ids),
    )
    deployment.settle()
    assert rewards_seen(deployment) == len(ids)


def test_a_record_too_large_to_forward_becomes_a_dead_letter(deployment):
    deployment.configure(pool() + pool("video")).create_topics().alter(
        "forwarded", {"max.message.bytes": 20_000}
    )
    for worker in [deployment.start_worker(), deployment.start_worker()]:
        worker.wait_until(lambda w=worker: len(w.pools()) == 1, "one pool each")
    large = {"pool": "support", "jobs": [{"id": "large", "type": "billing", "payload": noise(50_000)}]}
    deployment.send("arrivals", large, arrival("next"), partition=1)
    deployment.settle()

    [letter] = deployment.records("dead-letters")
    assert (json.loads(letter.value()), headers(letter)["reason"]) == (large, "too_large")
    assert job_ids(deployment.events("assignments")) == ["next"]


def test_text_from_events_reaches_no_label_topic_or_log_line(deployment):
    worker = deployment.configure(pool() + pool("video")).create_topics().start_worker("--log-format", "text")
    forged = 'x\nFORGED {"event": "stop"} \x1b[31m[bold]\u2028\x9b'
    deployment.send(
        "arrivals", {"pool": forged, "counts": {}}, arrival(**{forged: 1}), arrival(**{forged: -1})
    )
    deployment.send("feedback", {"kind": forged}, {"kind": "server", "pool": "support", "server": forged})
    deployment.settle()
    worker.wait_until(lambda: worker.metric("pond_events_total") == 5, "the events to be counted")

    assert "FORGED" not in worker.get("/metrics")[1]
    assert not any("FORGED" in name for name in deployment.admin.list_topics().topics)
    worker.stop()
    assert "FORGED" in worker.output, "the rejection is logged"
    assert not any(line.startswith("FORGED") for line in worker.output.splitlines())
    assert not {"\x1b", "\x9b", "\u2028"} & set(worker.output)
