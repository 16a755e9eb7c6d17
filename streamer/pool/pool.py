"""One dispatching problem and all of its state. `arrivals`, `feedback` and `controls` apply events to it."""

import hashlib
from collections import Counter
from typing import NamedTuple, get_args

from streamer.config import PoolConfig
from streamer.events import Name, Nowhere, Rejection
from streamer.policy import Policy
from streamer.pool.clock import Clock
from streamer.pool.ledger import Entry, Ledger, OpenAssignment
from streamer.pool.names import Names
from streamer.pool.problem import problem_of
from streamer.pool.scale import Scale
from streamer.pool.shelf import Shelf
from streamer.text import MAX_OUTPUT_BYTES, shown


class Host(NamedTuple):
    """What only the program around a pool can know."""

    max_output_bytes: int = MAX_OUTPUT_BYTES
    defers_timeouts: bool = False  # it calls `expire` itself, as feedback may still be on its way
    id_prefix: str = ""  # of assignments; by default it follows from the seed


_ON_ITS_OWN = Host()


class Pool:
    def __init__(self, name: str, config: PoolConfig, seed: int, host: Host = _ON_ITS_OWN) -> None:
        self.name = name
        self.config = config
        self.types = Names("job type", config.job_types)
        self.servers = Names("server", config.servers)
        self.constraints = Names("constraint", config.constraints)
        self.budgets = Names("budget", (key for key, c in config.constraints.items() if c.behaviour.is_money))
        self.terms = [limit.terms for limit in config.constraints.values()]
        self.scale = Scale(config)

        digest = hashlib.blake2b(f"{seed}/{name}".encode(), digest_size=12).digest()
        self.policy = Policy(problem_of(config), int.from_bytes(digest[:7]))
        self.id_prefix = (host.id_prefix or digest[7:].hex()) + "-"  # then comes an assignment's number
        self.clock = Clock()
        self.ledger = Ledger()
        self.held = Shelf()  # feedback that came before its job
        self.carried = Shelf()  # the records of jobs that are waiting
        self.timed_out = 0
        self.handed_over: Counter[str] = Counter()  # by server: jobs that others did for it, less the reverse
        self.unassigned = dict.fromkeys(get_args(Nowhere), 0)
        self.max_output_bytes, self._defers_timeouts = host.max_output_bytes, host.defers_timeouts

    def observe(self, slot: int) -> None:
        """Move the clock for an arrival in this slot."""
        config, clock = self.config, self.clock
        is_stray = clock.slot is not None and abs(slot - clock.slot) > config.max_slot_gap
        max_leap = max(config.max_slot_gap, config.reward_timeout_slots + 1)
        elapsed = clock.observe(slot, config.max_slot_gap, max_leap)
        if clock.strays == 1:
            clock.first_stray_entry = self.ledger.next_number
        if elapsed:
            if is_stray:  # the strays were right, so their jobs are new and must not time out in the leap
                self.ledger.renew(clock.first_stray_entry, clock.tick)
            self.policy.advance(elapsed)
            if not self._defers_timeouts:
                self.expire(clock.tick)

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
        ledger, most = self.ledger, self.config.max_open_assignments
        while (len(ledger.entries) > most or len(ledger.by_job) > most) and (entry := ledger.oldest()):
            ledger.close(entry)
            if isinstance(entry, OpenAssignment) and entry.pending:
                self._time_out(entry)

    def _time_out(self, assignment: OpenAssignment) -> None:
        job_type, server, count = assignment.type, assignment.server, assignment.pending
        self.ledger.pending -= count
        self.timed_out += count
        if self.config.missing_reward == "ignore":
            self.policy.forget(job_type, server, count)
        else:
            score = self.scale.score(self.config.missing_reward)
            self.policy.learn(job_type, server, count, count * score, count * score**2)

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
