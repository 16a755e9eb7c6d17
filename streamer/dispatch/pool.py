"""One dispatching problem and all of its state. `arrivals`, `feedback` and `controls` apply events to it."""

import hashlib
import unicodedata
from collections import Counter
from collections.abc import Iterable

from streamer.dispatch.clock import Clock
from streamer.dispatch.config import Budget, PoolConfig
from streamer.dispatch.events import Name, Rejection
from streamer.dispatch.ledger import Assignment, Entry, Ledger
from streamer.dispatch.limits import MAX_OUTPUT_BYTES
from streamer.dispatch.mismatch import shown, unknown
from streamer.dispatch.problem import problem_of
from streamer.dispatch.scale import Scale
from streamer.policy import new_policy

UNASSIGNED_REASONS = ("unknown_type", "no_eligible_server", "limit_reached")


class Names(dict[str, int]):
    """The index of each name. An accented name is found whether its accents are composed or not."""

    def __init__(self, what: str, names: Iterable[str]) -> None:
        self.what = what
        self.names = list(names)
        for form in ("NFC", "NFD"):
            self.update((unicodedata.normalize(form, name), at) for at, name in enumerate(self.names))
        self.update((name, at) for at, name in enumerate(self.names))

    def require(self, name: Name, field: str) -> int:
        index = self.get(str(name))
        if index is None:
            raise Rejection("invalid", f"{field}: {unknown(self.what, str(name), self.names)}")
        return index


class Pool:
    def __init__(self, name: str, config: PoolConfig, seed: int) -> None:
        self.name = name
        self.config = config
        self.types = Names("job type", config.job_types)
        self.servers = Names("server", config.servers)
        self.constraints = Names("constraint", config.constraints)
        self.budgets = Names(
            "budget", (key for key, c in config.constraints.items() if isinstance(c, Budget))
        )
        self.scale = Scale(config)

        digest = hashlib.blake2b(f"{seed}/{name}".encode(), digest_size=12).digest()
        self.policy = new_policy(problem_of(config), int.from_bytes(digest[:7]))
        self.id_prefix = digest[7:].hex() + "-"  # an assignment's id is this and its number
        self.clock = Clock()
        self.ledger = Ledger()
        self.timed_out = 0
        self.handed_over: Counter[str] = Counter()  # by server: jobs that others did for it, less the reverse
        self.unassigned = dict.fromkeys(UNASSIGNED_REASONS, 0)

        # Set by the worker, which knows its topics' limits and whether feedback is still on its way.
        self.max_output_bytes = MAX_OUTPUT_BYTES
        self.defers_timeouts = False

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
            if not self.defers_timeouts:
                self.expire(clock.tick)

    def is_overdue(self, entry: Entry) -> bool:
        return self.clock.tick - entry.tick > self.config.reward_timeout_slots

    def expire(self, tick: int) -> None:
        """Time out all that was overdue when the clock stood at `tick`."""
        for assignment in self.ledger.expire(tick - self.config.reward_timeout_slots):
            self._time_out(assignment)

    def make_room(self) -> None:
        """Time out the oldest entries while there are too many."""
        ledger, most = self.ledger, self.config.max_open_assignments
        while (len(ledger.entries) > most or len(ledger.by_job) > most) and (entry := ledger.oldest()):
            ledger.close(entry)
            if isinstance(entry, Assignment) and entry.pending:
                self._time_out(entry)

    def _time_out(self, assignment: Assignment) -> None:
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
