"""How a pool's pages lie on the compacted state topic.

A record's key is `<pool>/<sequence number>`. Its value is a header, then a page or a piece of one.
The header has the format, the first number that is still needed, and whether the page goes on in
the next record. Records before that first number are removed with tombstones, a few at each commit.
"""

import struct
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from streamer.errors import StateError
from streamer.pool import Pool
from streamer.state import FORMAT, Journal, check_format, load_pages
from streamer.worker.kafka.clients import warm_up

_HEADER = struct.Struct(">BQ?")
StateRecord = tuple[bytes, bytes | None]
Records = dict[int, bytes]  # a pool's values by sequence number


def key_of(pool: str, number: int) -> bytes:
    return f"{pool}/{number}".encode()


class StoredPool:
    """A pool, and the records that hold it."""

    def __init__(self, pool: Pool, partition: int, records: Records) -> None:
        self.pool = pool
        self.partition = partition
        self._next = max(records, default=-1) + 1
        self._first = self._run_start = _HEADER.unpack_from(records[self._next - 1])[1] if records else 0
        self._unneeded = deque(sorted(number for number in records if number < self._first))
        if records:
            pages = list(self._pages(records))
            is_outdated = load_pages(pool, pages)
            self.journal = Journal(pool, sum(map(len, pages)), is_outdated)
        else:
            self.journal = Journal(pool)

    def _pages(self, records: Records) -> Iterator[bytes]:
        pieces = []
        for number in range(self._first, self._next):
            if number not in records:
                raise StateError(f"the saved state of pool {self.pool.name!r} has lost its record {number}")
            pieces.append(records[number][_HEADER.size :])
            if not _HEADER.unpack_from(records[number])[2]:
                yield b"".join(pieces)
                pieces = []

    def changes(self, record_bytes: int) -> list[StateRecord]:
        """The records that bring the topic up to date. They must be committed, or the pool thrown away."""
        page, name = self.journal.next_page(), self.pool.name
        if page.starts_run:
            self._run_start = self._next
        if page.completes_run:
            self._unneeded.extend(range(self._first, self._run_start))
            self._first = self._run_start

        records: list[StateRecord] = []
        room = record_bytes - _HEADER.size - len(key_of(name, 2**64))
        for start in range(0, len(page.data), room):
            header = _HEADER.pack(FORMAT, self._first, start + room < len(page.data))
            records.append((key_of(name, self._next), header + page.data[start : start + room]))
            self._next += 1
        for _ in range(min(len(self._unneeded), 4 * len(records))):
            records.append((key_of(name, self._unneeded.popleft()), None))
        return records


def read_state(
    reader: Consumer, ends: dict[tuple[str, int], int], keep_going: Callable[[], bool]
) -> dict[tuple[str, int], Records]:
    """The committed records up to these ends, by pool and partition.

    It goes by position, since markers and compaction mean that the last offset may hold no record.
    """
    found: dict[tuple[str, int], Records] = defaultdict(dict)
    # Offset 0 is fetched at once, or reset to the earliest. OFFSET_BEGINNING would cost half a second.
    unread = [TopicPartition(*part, 0) for part, end in ends.items() if end > 0]
    if unread:
        warm_up(reader, unread[0].topic)
    reader.assign(unread)
    while unread:
        if not keep_going():
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT, "the state topic was not read to its end"))
        for message in reader.consume(10_000, 0.02):
            topic, partition, offset = str(message.topic()), message.partition() or 0, message.offset() or 0
            if error := message.error():
                if error.code() != KafkaError._PARTITION_EOF:
                    raise KafkaException(error)
                if offset >= ends[topic, partition]:
                    unread = [part for part in unread if part.partition != partition]
            elif offset < ends[topic, partition]:  # past it, we might stop within a transaction
                _keep(found, partition, message.key(), message.value())
        unread = list(_short_of(reader.position(unread), ends))
    reader.unassign()
    return {place: records for place, records in found.items() if records}


def _short_of(
    positions: Iterable[TopicPartition], ends: dict[tuple[str, int], int]
) -> Iterator[TopicPartition]:
    return (part for part in positions if part.offset < ends[part.topic, part.partition])


def _keep(
    found: dict[tuple[str, int], Records], partition: int, key: bytes | None, value: bytes | None
) -> None:
    if value is not None:
        check_format(value[0] if value else 0)
    pool, _, number = (key or b"").decode(errors="replace").rpartition("/")
    if not number.isdecimal() or (value is not None and len(value) < _HEADER.size):
        raise StateError(f"partition {partition} of the state topic has a record that no worker wrote")
    if value is None:
        found[pool, partition].pop(int(number), None)
    else:
        found[pool, partition][int(number)] = value
