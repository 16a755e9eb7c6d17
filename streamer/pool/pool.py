"""One dispatching problem and all of its state. `handlers` says what each event does to it."""

import hashlib
from collections import Counter
from math import ceil
from typing import Any, NamedTuple, get_args

from streamer.config import PoolConfig
from streamer.events import Name, Nowhere, Rejection
from streamer.policy import Policy
from streamer.pool import spans
from streamer.pool.jobs.features import Features
from streamer.pool.jobs.queue import Queue
from streamer.pool.ledger import Entry, Ledger, OpenAssignment
from streamer.pool.names import Names
from streamer.pool.problem import problem_of
from streamer.pool.scale import Scale
from streamer.pool.shelf import Shelf
from streamer.pool.time.clock import Bounds, Clock
from streamer.text import MAX_OUTPUT_BYTES, shown

_NEAR_SECONDS = 5  # by which producers' clocks and partitions' order ordinarily differ
_DOUBTFUL_SECONDS = 120
_WILD_SECONDS = 366 * 86_400
_POLL_MS = 100


class Host(NamedTuple):
    """What only the program around a pool can know."""

    max_output_bytes: int = MAX_OUTPUT_BYTES
    defers_timeouts: bool = False  # it calls `expire` itself, as feedback may still be on its way
    id_prefix: str = ""  # of assignments; by default it follows from the seed


_ON_ITS_OWN = Host()


class Pool:
    # Past thirty attributes, CPython finds each more slowly unless they are slots.
    __slots__ = (
        "anchor", "attic", "budgets", "carried", "clock", "config", "constraints", "defers_timeouts",
        "features", "handed_over", "has_places", "health_changes", "heeds_each_arrival", "held", "id_prefix",
        "is_detailed", "is_plain", "keeps_time", "ledger", "max_output_bytes", "most_open", "name", "now_ms",
        "plain_types", "policy", "queue", "said", "scale", "servers", "shelves", "slot_bounds", "sure_to_fit",
        "suspects", "terms", "time_bounds", "timed_out", "types", "unassigned",
    )  # fmt: skip

    def __init__(self, name: str, config: PoolConfig, seed: int, host: Host = _ON_ITS_OWN) -> None:
        self.name = name
        self.config = config
        self.max_output_bytes, self.defers_timeouts = host.max_output_bytes, host.defers_timeouts
        problem = problem_of(config)
        self.types = Names("job type", config.job_types)
        self.plain_types: dict[Any, int] = dict(self.types)  # as they are usually written
        if len(config.job_types) == 1:
            self.plain_types[None] = 0
        self.servers = Names("server", config.servers)
        self.constraints = Names("constraint", config.constraints)
        self.budgets = Names("budget", (rule.name for rule in problem.constraints if rule.is_billed))
        self.terms = [limit.terms for limit in config.constraints.values()]
        self.scale = Scale(config)
        self.time_bounds = _bounds(config)
        self.slot_bounds = self.time_bounds._replace(near=self.time_bounds.doubtful)  # no clock drifts there
        self.has_places = any(rule.kind.is_held for rule in problem.constraints)
        self.keeps_time = self.has_places or bool(
            config.wait_seconds or any(rule.window or rule.period for rule in problem.constraints)
        )
        # In any other pool, all first tries of a type are alike to the policy.
        self.is_detailed = bool(self.keeps_time or config.features or config.rollout)
        self.is_plain = not (config.wait_seconds or config.rollout or config.explain)
        self.most_open = config.max_open_assignments
        self.sure_to_fit = (
            host.max_output_bytes - 20_000
        ) // 2  # bytes of a record whose outputs need no check

        digest = hashlib.blake2b(f"{seed}/{name}".encode(), digest_size=12).digest()
        self.policy = Policy(problem, int.from_bytes(digest[:7]))
        self.id_prefix = (host.id_prefix or digest[7:].hex()) + "-"  # then comes an assignment's number
        self.features = Features(problem)
        self.clock = Clock()
        self.ledger = Ledger()
        self.queue = Queue(config, self.features)
        self.held = Shelf()  # feedback that came before its job
        self.carried = Shelf()  # the records of jobs that are waiting
        self.shelves = self.held, self.carried, self.queue.shelf
        self.attic = 0, b""  # what `state` keeps of names that were lost, and until which tick
        self.timed_out = 0
        self.handed_over: Counter[str] = (
            Counter()
        )  # by server: jobs that it did not do, less others' that it did
        self.unassigned = dict.fromkeys(get_args(Nowhere), 0)

        # None of this is saved.
        self.now_ms: float | None = None  # a worker's own clock
        self.anchor: tuple[float, float] | None = None  # that clock at the latest arrival, and its time
        self.heeds_each_arrival = True  # and not only those in another slot
        self.said: Counter[str] = Counter()
        self.suspects: dict[str, str] = {}
        self.health_changes = 0

    @property
    def wake_at(self) -> float | None:
        """When a worker is to call `tick`, by its own clock. None while no job waits or holds a place."""
        if self.queue.jobs:
            return (self.now_ms or 0) + _POLL_MS
        return (self.now_ms or 0) + 10 * _POLL_MS if self.has_places and self.ledger.pending else None

    def take_in_hand(self, assignment: OpenAssignment) -> None:
        """Make its jobs the ones that the policy's next calls are about, until `put_down`."""
        if context := assignment.context:
            self.policy.consider(context.values, context.is_retry, -1, context.at, context.draw)
        elif self.is_detailed:
            self.policy.consider(self.features.none)

    def put_down(self) -> None:
        if not self.is_detailed:
            self.policy.consider(b"")

    def free_places(self, assignment: OpenAssignment, start: int, stop: int) -> int:
        """Of the jobs in hand, those at these positions have ended. Returns how many had not before."""
        runs = [
            run
            for gap in spans.gaps(assignment.rewarded, start, stop)
            for run in spans.gaps(assignment.done, *gap)
        ]
        for first, last in runs if self.has_places else ():
            for paid, count in assignment.payments(first, last):
                self.policy.free(assignment.type, assignment.server, count, paid)
        return sum(last - first for first, last in runs)

    def is_overdue(self, entry: Entry) -> bool:
        return self.clock.tick - entry.tick > self.config.reward_timeout_slots

    @property
    def timeout_seconds(self) -> float:
        return self.config.reward_timeout_slots * self.config.slot_seconds

    def overdue_seconds(self) -> float:
        """How far past its timeout the oldest entry is; 0 if it is not."""
        oldest = self.ledger.oldest()
        slots = self.clock.tick - oldest.tick - self.config.reward_timeout_slots if oldest else 0
        return max(slots, 0) * self.config.slot_seconds

    def expire(self, tick: int) -> None:
        """Time out all that was overdue when the clock stood at `tick`."""
        for assignment in self.ledger.expire(tick - self.config.reward_timeout_slots):
            self._time_out(assignment)

    def make_room(self) -> None:
        """Time out the oldest entries while there are too many."""
        ledger, most = self.ledger, self.most_open
        while (len(ledger.entries) > most or len(ledger.by_job) > most) and (entry := ledger.oldest()):
            ledger.close(entry)
            if isinstance(entry, OpenAssignment) and entry.pending:
                self._time_out(entry)

    def _time_out(self, assignment: OpenAssignment) -> None:
        count, age = assignment.pending, self.clock.tick - assignment.tick
        self.ledger.pending -= count
        self.timed_out += count
        if is_detailed := self.is_detailed or assignment.context:
            self.take_in_hand(assignment)
            if self.has_places:
                self.free_places(assignment, 0, assignment.count)
        for position, (server, _) in assignment.bill.moved.items() if assignment.bill else ():
            if not spans.holds(assignment.rewarded, position):
                count -= 1
                if server >= 0:
                    self.policy.time_out(assignment.type, server, 1, age)
        self.policy.time_out(assignment.type, assignment.server, count, age)
        if is_detailed:
            self.put_down()

    def check_unseen(self, kind: str, event_id: Name) -> str:
        """Turn down a resent event. Returns the key for its receipt."""
        key = f"{kind}:{event_id}"
        receipt = self.ledger.receipts.get(key)
        if receipt is not None and not self.is_overdue(receipt):
            raise Rejection("duplicate", f"id: the {kind} event {shown(str(event_id))} was already applied")
        return key

    def add_receipt(self, key: str) -> None:
        self.ledger.add_receipt(self.clock.tick, key)
        self.make_room()


def _bounds(config: PoolConfig) -> Bounds:
    near, doubtful = (
        min(max(ceil(seconds / config.slot_seconds), 2), config.max_slot_gap)
        for seconds in (_NEAR_SECONDS, _DOUBTFUL_SECONDS)
    )
    far, wild = config.max_slot_gap, ceil(_WILD_SECONDS / config.slot_seconds)
    return Bounds(near, doubtful, far, max(wild, far), longest=max(far, config.reward_timeout_slots + 1))
