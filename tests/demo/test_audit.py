"""The demo's verdict can fail."""

import contextlib
import io

import pytest
from rich.console import Console

from streamer.demo import cluster, run
from streamer.demo.audit import Audit
from streamer.demo.clients import Sender
from streamer.demo.story import POOL, Story
from streamer.errors import Failure


def jobs(*ids):
    return {"pool": POOL, "jobs": [{"id": job} for job in ids]}


def test_audit_names_each_kind_of_fault(kafka):
    with cluster.borrowed(Story([1]), kafka.brokers, pytest.fail) as config:
        topics = config.kafka.topics
        with contextlib.closing(Audit(config.kafka)) as audit:
            with contextlib.closing(Sender(config.kafka)) as sender:
                sender.send(topics.arrivals, jobs("once", "twice", "lost", "lost too"))
                sender.send(topics.assignments, jobs("once", "twice"))
                sender.send(topics.assignments, jobs("twice", "stranger"))
                sender.send(topics.dead_letters, {"pool": POOL})
                assert sender.flush(60)
            tally = audit.finish()

    assert tally.faults(sent=7) == [
        "jobs that never reached the arrivals topic: 3",
        "jobs never assigned: 2",
        "jobs assigned more than once: 1",
        "jobs assigned that never arrived: 1",
        "events rejected: 1",
    ]


def test_demo_fails_if_its_worker_assigns_a_job_twice(tmp_path, monkeypatch):
    class DoublingWorker(run.Worker):
        def __init__(self, config):
            super().__init__(config)
            self.demo_kafka = config.kafka

        def run(self):
            super().run()
            with contextlib.closing(Sender(self.demo_kafka)) as sender:
                sender.send(self.demo_kafka.topics.assignments, jobs("job-1"))
                assert sender.flush(60)

    monkeypatch.setattr(run, "Worker", DoublingWorker)
    trace = tmp_path / "trace.csv"
    trace.write_text("time\n1\n2\n3\n")
    output = io.StringIO()

    with pytest.raises(Failure, match="jobs assigned more than once: 1"):
        run.run_demo(None, trace, None, Console(file=output))
    assert "exactly once" not in output.getvalue()
