"""`streamer`, with its Kafka clients wrapped from outside so that a test can make it fail on cue.

    python -m tests.support.saboteur DEFECT run -c FILE

A cue is a file, named by POND_CUE, that holds a point and an action such as "before_commit kill".
The worker removes the file on reaching that point, and acts. A defect other than "none" breaks
the worker's guarantees on purpose, to show that the checker notices.
"""

import itertools
import os
import signal
import sys
import time
from pathlib import Path

import confluent_kafka

from tests.support.processes import wait_until

TRANSACTION_POINTS = ("before_offsets", "before_commit", "after_commit")
PAUSE_SECONDS = 2
STALL_SECONDS = 22  # The transaction timeout, and then the broker's next scan for expired ones.
ACTIONS = {
    "kill": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "freeze": lambda: os.kill(os.getpid(), signal.SIGSTOP),
    "terminate": lambda: os.kill(os.getpid(), signal.SIGTERM),
    # Heartbeats go on through these three, so the worker stays in its group.
    "hold": lambda: wait_until(cue_file().with_suffix(".released").exists, "the test to release us"),
    "pause": lambda: time.sleep(PAUSE_SECONDS),
    "stall": lambda: time.sleep(STALL_SECONDS),
}

PlainProducer = confluent_kafka.Producer


def cue_file():
    return Path(os.environ["POND_CUE"])


def reach(point, producer=None):
    cue = cue_file()
    if cue.exists() and (words := cue.read_text().split())[0] == point:
        if producer is not None:
            producer.flush(10)  # Put the open transaction's records in the log, where they can do harm.
        cue.unlink()
        ACTIONS[words[1]]()


class CuedProducer(PlainProducer):
    def init_transactions(self, *arguments):
        reach("before_fencing")
        return super().init_transactions(*arguments)

    def send_offsets_to_transaction(self, offsets, *arguments):
        reach("before_offsets", self)
        if all(offset.topic.endswith(".forwarded") for offset in offsets):
            reach("before_offsets_with_no_input", self)
        return super().send_offsets_to_transaction(offsets, *arguments)

    def commit_transaction(self, *arguments):
        reach("before_commit", self)
        super().commit_transaction(*arguments)
        reach("after_commit")


class CuedConsumer(confluent_kafka.Consumer):
    def consume(self, *arguments, **options):
        records = super().consume(*arguments, **options)
        if records and (records[0].topic() or "").endswith(".state"):
            reach("mid_restore")
        return records


class IgnoresRetirements(CuedConsumer):
    def consume(self, *arguments, **options):
        records = super().consume(*arguments, **options)
        for record in records:
            if not record.error() and record.topic().endswith(".feedback"):
                record.set_value(record.value().replace(b'"retired": true', b'"retired": false'))
        return records


class DropsAssignments(CuedProducer):
    _produced = itertools.count()

    def produce(self, topic, *arguments, **options):
        if not topic.endswith(".assignments") or next(self._produced) != 10:
            super().produce(topic, *arguments, **options)


class DropsWithdrawals(CuedProducer):
    def produce(self, topic, value=None, *arguments, **options):
        if not topic.endswith(".assignments") or b'"withdrawn"' not in value:
            super().produce(topic, value, *arguments, **options)


class WritesOutsideTheTransaction(CuedProducer):
    def __init__(self, settings, **options):
        super().__init__(settings, **options)
        self._plain = PlainProducer({"bootstrap.servers": settings.get("bootstrap.servers"), "log_level": 0})

    def produce(self, topic, *arguments, **options):
        if topic.endswith(".state"):
            super().produce(topic, *arguments, **options)
        else:
            self._plain.produce(topic, *arguments, **options)
            self._plain.flush()


class StopsSavingState(CuedProducer):
    """Each pool is saved by one commit alone, however the first commits happen to fall."""

    _saving = _saved = frozenset()

    def produce(self, topic, value, key, *arguments, **options):
        if topic.endswith(".state"):
            if (pool := key.rpartition(b"/")[0]) in self._saved:
                return
            self._saving |= {pool}
        super().produce(topic, value, key, *arguments, **options)

    def commit_transaction(self, *arguments):
        super().commit_transaction(*arguments)
        self._saved = self._saving


class ForgetsFeedbackOffsets(CuedProducer):
    def send_offsets_to_transaction(self, offsets, *arguments):
        kept = [offset for offset in offsets if not offset.topic.endswith(".feedback")]
        return super().send_offsets_to_transaction(kept, *arguments)


class NeverCommits(CuedProducer):
    """Until the test releases it."""

    def commit_transaction(self, *arguments):
        if not cue_file().with_suffix(".released").exists():
            raise confluent_kafka.KafkaException(
                confluent_kafka.KafkaError(confluent_kafka.KafkaError._STATE)
            )
        super().commit_transaction(*arguments)


def trip_over_poison():
    """Stand in for a bug: the job "poison" raises, after it has changed its pool."""
    from streamer.worker.flow.outbox import Outbox

    def trip(outbox, output, send=Outbox.send):
        send(outbox, output)
        if any(job.id == "poison" for job in output.jobs or ()):
            raise ZeroDivisionError

    Outbox.send = trip


def forget_what_waits():
    """A restore loses a waiting job, the records of the others, and feedback that is held."""
    from streamer.worker.kafka import state_topic

    def load_pages(pool, pages, load_pages=state_topic.load_pages):
        is_outdated = load_pages(pool, pages)
        for shelf in (pool.held, pool.carried):
            for kept in list(shelf.items.values()):
                shelf.take(kept)
        if pool.queue.jobs:
            first = next(iter(pool.queue.waiters.values()))
            first.request.left -= 1
            pool.queue.take(first, 1)
        return is_outdated

    state_topic.load_pages = load_pages


BROKEN_PRODUCERS = {
    "drops-assignments": DropsAssignments,
    "drops-withdrawals": DropsWithdrawals,
    "writes-outside-the-transaction": WritesOutsideTheTransaction,
    "stops-saving-state": StopsSavingState,
    "forgets-feedback-offsets": ForgetsFeedbackOffsets,
    "never-commits": NeverCommits,
}

if __name__ == "__main__":
    defect = sys.argv.pop(1)
    confluent_kafka.Producer = BROKEN_PRODUCERS.get(defect, CuedProducer)
    confluent_kafka.Consumer = IgnoresRetirements if defect == "ignores-retirements" else CuedConsumer
    if defect == "trips-over-poison":
        trip_over_poison()
    elif defect == "forgets-what-waits":
        forget_what_waits()

    from streamer.cli import main

    main()
