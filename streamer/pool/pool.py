"""One dispatching problem and all of its state. `handlers` says what each event does to it."""

import hashlib
import math
from collections import Counter
from typing import Any, Final, get_args

from streamer.config import PaperConfig, PoolConfig, PoolFormulas
from streamer.events import Name, Nowhere, Rejection
from streamer.model import Model, ModelSettings, Server
from streamer.policy import AdaptivePolicy, PaperPolicy, Policy
from streamer.pool.assignments import RUNNING, Entry, OpenAssignment
from streamer.pool.fleet.roster import Roster
from streamer.pool.fleet.shortlist import Leaders
from streamer.pool.fleet.sticky import Stickiness
from streamer.pool.history.log.book import DecisionLog
from streamer.pool.history.rows import PoolHistory
from streamer.pool.host import ON_ITS_OWN, Host
from streamer.pool.jobs.features import Features
from streamer.pool.jobs.requests import Request
from streamer.pool.jobs.retries import ClosedJobs
from streamer.pool.jobs.rules import Rules
from streamer.pool.ledger import Ledger
from streamer.pool.names import Names
from streamer.pool.scale import Scale
from streamer.pool.shelf import Shelf
from streamer.pool.time.clock import Clock, bounds_of
from streamer.pool.time.grace import Grace
from streamer.pool.time.reviews import Reviews
from streamer.pool.time.timers import Timers
from streamer.pool.waits.queue import Queue
from streamer.rows import Row, RowKey, Store
from streamer.text import seconds_in, shown

LONGEST_KEPT_PAYLOAD: Final = 512.0  # bytes, in case a job is declined in a pool that does not expect it
_USUAL_OFFERS: Final = 5
_POLL_MS: Final = 100


class Pool:
    def __init__(self, name: str, config: PoolConfig, seed: int, host: Host = ON_ITS_OWN) -> None:
        digest = hashlib.blake2b(f"{seed}/{name}".encode(), digest_size=12).digest()
        # From the configuration.
        self.name = name
        self.config = config
        self.host = host
        self.types = Names("job type", config.job_types)
        self.constraints = Names("constraint", config.constraints)
        self.outcomes = Names("outcome", config.outcomes)
        self.scale = Scale(config)
        formulas = PoolFormulas(config)
        self.priority = formulas.priority
        self.sticky_wait = float(seconds_in(config.sticky_wait or "0s", may_be_zero=True))
        self.accept_seconds = float(seconds_in(config.accept_timeout or "0s", may_be_zero=True))
        self.max_offers = config.max_offers or _USUAL_OFFERS
        self.longest_kept_payload = math.inf if config.makes_offers else LONGEST_KEPT_PAYLOAD
        self.timeout: int = config.reward_timeout_slots
        self.slot_seconds = float(config.slot_seconds)
        self.most_open: int = config.max_open_assignments
        self.max_output_bytes: int = host.max_output_bytes
        self.time_bounds = bounds_of(config)

        # What is saved.
        self.store = Store()
        self.policy = _policy_of(config, formulas, self.scale, self.store, int.from_bytes(digest[:7]))
        self.id_prefix = (host.id_prefix or digest[7:].hex()) + "-"  # then comes an assignment's number
        self.features = Features(config, formulas, self.policy.model)
        self.clock = Clock()
        self.grace = Grace(self.store)
        self.ledger = Ledger()
        self.closed_jobs = ClosedJobs(self.store)
        self.history = PoolHistory(self.store)
        self.roster = Roster(config, self.policy)
        self.rules = Rules(formulas.rules, self.policy.model)
        self.leaders = [Leaders(self.store, name) for name in config.job_types]
        self.sticky: Stickiness | None = None
        if formulas.sticky is not None:
            self.sticky = Stickiness(self.store, formulas.sticky, float(seconds_in(config.sticky_for)))
        self.queue = Queue(config, self._admits)
        self.held = Shelf()  # feedback that came before its job
        self.carried = Shelf()  # the records of jobs that are waiting, or may be offered again
        self.timed_out = 0
        self.unassigned: dict[str, int] = dict.fromkeys(get_args(Nowhere), 0)
        self.retired: list[tuple[int, bytes]] = []  # the state of lost names, each lot until a tick

        # What follows from those.
        constraints = self.policy.books.constraints
        self.budgets = Names("budget", [it.name for it in constraints if it.is_billed])
        self.billed = sum([1 << it.index for it in constraints if it.is_billed])
        self.timers = Timers()
        self.keeps_time = bool(config.wait_seconds or config.accept_timeout or config.sticky) or any(
            it.is_held or bool(it.terms.window or it.terms.period) for it in constraints
        )
        self.reviews = Reviews(self.policy.model, self.ledger)

        # None of this is saved.
        self.now_ms: float | None = None  # a worker's own clock
        self.anchor: tuple[float, float] | None = None  # that clock at the latest arrival, and its time
        self.quiet_slot: int | None = None  # arrivals in this slot leave the clock as it is
        self.log: DecisionLog | None = None
        self.said: Counter[str] = Counter()
        self.suspects: dict[str, str] = {}
        self.health_changes = 0
        self.has_gone_back = False  # the clock, since the timers were set
        self.policy.refresh()
        self.policy.server_changes.is_live = True

    def keep_log(self, unlogged_features: list[str]) -> DecisionLog:
        """From now on. Its records pile up until they are taken."""
        self.log = DecisionLog(self.policy, unlogged_features)
        return self.log

    def drop_log(self) -> None:
        self.log = self.policy.on_choice = None

    def _admits(self, request: Request, server: Server) -> bool:
        """The queue remembers the answer, so it must not rest on what is learnt, or on the time."""
        context = request.context
        if context is None or not self.rules.allow_now(request, server):
            return False
        for limit in self.policy.books.hard:
            is_steady = limit.meter.costs is None and (limit.is_held or bool(limit.terms.window))
            if is_steady and not limit.could_ever_fit(context, server):
                return False
        return True

    def make_row(self, key: RowKey, saved: dict[str, Any] | None = None) -> Row | None:
        """For a saved row that a new pool does not have. None if one of its names is gone."""
        if key[0] == "history":
            return self.history.make_row(key)
        if key[0] in ("member", "joined"):
            return self.roster.make_row(key, {} if saved is None else saved.get("given", {}))
        if key[0] == "account" and (account := self._empty_group(key)) is not None:
            return account
        if key[0] == "sticky":
            return None if self.sticky is None else self.sticky.row(key[1])
        return self.closed_jobs.row(key[1]) if key[0] == "closed job" else self.policy.make_row(key)

    def _empty_group(self, key: RowKey) -> Row | None:
        """The account of a group that events have moved all servers out of. They may come back."""
        for books in self.policy.all_books:
            for limit in books.constraints if key[1] == books.traffic.books else []:
                is_by_server = limit.name == key[2] and limit.scope.by is not None and not limit.is_by_job
                if is_by_server and key[5] not in limit.accounts and self.roster.may_have_changed():
                    account = limit.scope.open(key[5])
                    if account.key == key:
                        return account
                    limit.scope.close(key[5])  # the limit is of another kind now
        return None

    def refill(self, entries: list[Entry], next_number: int) -> None:
        """Once the saved rows are loaded: work out what follows from them, and take in the saved entries."""
        for books in self.policy.all_books:
            books.traffic.is_recounting = True
        self.policy.refresh()
        self.policy.server_changes.is_live = True
        self.roster.refresh()
        self.ledger.refill(entries, next_number)
        self.reviews.refill()
        self.recount_flight()
        self.keeps_time = self.keeps_time or self.clock.date is not None

    def recount_flight(self) -> None:
        for books in self.policy.all_books:
            books.begin_recount()
        for entry in self.ledger.entries.values() if self.policy.books.held else []:
            for run in entry.runs if isinstance(entry, OpenAssignment) else []:
                if run.stage <= RUNNING:
                    self.policy.billing.hold(run, 1.0)
        for books in self.policy.all_books:
            books.end_recount()

    def recount_flight_by_group(self) -> None:
        """A server may have moved from one group to another, with its jobs."""
        if any(it.scope.by is not None and it.scope.by.server_names for it in self.policy.books.held):
            self.recount_flight()

    @property
    def shelves(self) -> tuple[Shelf, Shelf, Shelf]:
        return self.held, self.carried, self.queue.shelf

    @property
    def wake_at(self) -> float | None:
        """When a worker is to call `tick`, by its own clock. None while nothing can happen with time."""
        now = self.now_ms or 0.0
        if self.queue.jobs:
            return now + _POLL_MS
        wait_ms = 1000 * max(self.timers.next_at() - self.policy.books.traffic.now, 0.0)
        if math.isfinite(wait_ms) or (self.policy.books.held and self.ledger.pending):
            return now + min(max(wait_ms, _POLL_MS / 10), 10 * _POLL_MS)
        return None

    def is_overdue(self, entry: Entry) -> bool:
        return self.policy.model.tick - entry.tick > self.timeout

    @property
    def timeout_seconds(self) -> float:
        return self.timeout * self.slot_seconds

    def overdue_seconds(self) -> float:
        """How far past its timeout the oldest entry is; 0 if it is not."""
        oldest = self.ledger.oldest()
        slots = 0 if oldest is None else self.policy.model.tick - oldest.tick - self.timeout
        return max(slots, 0) * self.slot_seconds

    def check_unseen(self, kind: str, event_id: Name) -> str:
        """Turn down a resent event. Returns the key for its receipt."""
        key = f"{kind}:{event_id}"
        receipt = self.ledger.receipts.get(key)
        if receipt is not None and not self.is_overdue(receipt):
            raise Rejection("duplicate", f"id: the {kind} event {shown(str(event_id))} was already applied")
        return key


def _policy_of(config: PoolConfig, formulas: PoolFormulas, scale: Scale, store: Store, seed: int) -> Policy:
    chosen = config.policy
    missing = -1.0 if config.missing_reward == "ignore" else scale.score(float(config.missing_reward))
    memory = 1e18 if isinstance(chosen, PaperConfig) else float(chosen.memory)
    is_watched = not isinstance(chosen, PaperConfig)
    settings = ModelSettings(
        memory, config.reward_timeout_slots, float(config.slot_seconds), missing, is_watched
    )
    model = Model(store, config.job_types, config.servers, dict(config.features), settings, seed)
    for server in model.servers:
        server.attributes = config.attributes_of(server.name)
    return (
        PaperPolicy(model, config, formulas, chosen)
        if isinstance(chosen, PaperConfig)
        else AdaptivePolicy(model, config, formulas)
    )
