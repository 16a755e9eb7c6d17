"""Format 1 of a pool's saved state: a run of pages, each with what changed since the one before.

The first page of a run has a `Base`: the policy's whole memory, and the names that indexes stand
for. A snapshot is one such page with every entry in it. State is matched to the configuration by
name when it is opened. Later formats must go on reading this one.
"""

from collections.abc import Iterable
from operator import attrgetter

import msgspec
import numpy as np
from msgspec import Struct

from streamer.errors import StateError
from streamer.pool import Bill, Clock, Entry, OpenAssignment, Pool, ShelfChanges

FORMAT = 1


class Base(Struct):
    types: list[str]
    servers: list[str]
    budgets: list[str]
    reward_range: tuple[float, float]
    slot_seconds: float
    id_prefix: str
    layout: bytes
    memory: bytes  # little-endian 64-bit words


class Page(Struct, omit_defaults=True):
    clock: Clock
    next_number: int
    timed_out: int
    unassigned: dict[str, int]
    handed_over: dict[str, int] = {}
    base: Base | None = None
    changed_at: bytes = b""  # the words of memory that changed: 32-bit indexes...
    changed_to: bytes = b""  # ...and their values
    entries: list[Entry] = []  # opened or changed
    closed: list[int] = []
    held: ShelfChanges | None = None  # these two are whole on a page that has a base
    carried: ShelfChanges | None = None


encode_page = msgspec.msgpack.Encoder().encode
_decode_page = msgspec.msgpack.Decoder(Page).decode


def check_format(found: int) -> None:
    if found > FORMAT:
        raise StateError(
            f"the saved state has format {found}, and this release reads up to format {FORMAT}; "
            "it has been left as it is: run the newer release that wrote it"
        )
    if found < 1:
        raise StateError("this is not state saved by pond-streamer")


def page_of(pool: Pool, entries: list[Entry]) -> Page:
    return Page(
        pool.clock,
        pool.ledger.next_number,
        pool.timed_out,
        pool.unassigned,
        dict(pool.handed_over),
        entries=entries,
    )


def base_of(pool: Pool) -> Base:
    return Base(
        types=pool.config.job_types,
        servers=pool.config.servers,
        budgets=pool.budgets.names,
        reward_range=pool.config.reward_range,
        slot_seconds=pool.config.slot_seconds,
        id_prefix=pool.id_prefix,
        layout=pool.policy.layout(),
        memory=pool.policy.memory.astype("<u8").tobytes(),
    )


def whole_page(pool: Pool) -> Page:
    page = page_of(pool, list(pool.ledger.entries.values()))
    page.base = base_of(pool)
    page.held, page.carried = pool.held.whole(), pool.carried.whole()
    return page


def load_pages(pool: Pool, pages: Iterable[bytes]) -> bool:
    """Fill a new pool from a run of pages. Returns whether their indexes had to be renumbered."""
    try:
        return _load(pool, map(_decode_page, pages))
    except (msgspec.DecodeError, ValueError, LookupError) as error:
        raise StateError(f"the saved state of pool {pool.name!r} is damaged: {error}") from None


def _load(pool: Pool, pages: Iterable[Page]) -> bool:
    base = None
    entries: dict[int, Entry] = {}
    for page in pages:
        if page.base is not None:
            base = page.base
            memory = np.frombuffer(base.memory, "<u8").astype(np.uint64)
        elif base is None:
            break
        memory[np.frombuffer(page.changed_at, "<u4")] = np.frombuffer(page.changed_to, "<u8")
        entries.update((entry.number, entry) for entry in page.entries)
        pool.held.load(page.held, is_whole=page.base is not None)
        pool.carried.load(page.carried, is_whole=page.base is not None)
        for number in page.closed:
            entries.pop(number, None)
    if base is None:
        raise ValueError("its first page is missing")

    pool.policy.adopt(base.layout, memory)
    if base.reward_range != pool.config.reward_range:
        (worst, best), scale = base.reward_range, pool.scale
        pool.policy.rescale((worst - scale.worst) / scale.width, (best - worst) / scale.width)
    pool.id_prefix, pool.clock, pool.timed_out = base.id_prefix, page.clock, page.timed_out
    pool.unassigned.update(page.unassigned)
    pool.handed_over.update(page.handed_over)
    if base.slot_seconds != pool.config.slot_seconds:
        pool.clock.slot = None  # the old numbering means nothing now
    kept = sorted(entries.values(), key=attrgetter("number"))
    names = pool.types.names, pool.servers.names, pool.budgets.names
    is_renumbered = (base.types, base.servers, base.budgets) != names
    pool.ledger.refill(_renumbered(kept, base, pool) if is_renumbered else kept, page.next_number)
    return is_renumbered


def _renumbered(entries: list[Entry], base: Base, pool: Pool) -> list[Entry]:
    """Follow each name to its new index, and drop the assignments of types and servers that are gone."""
    types = [pool.types.get(name, -1) for name in base.types]
    servers = [*(pool.servers.get(name, -1) for name in base.servers), -1]  # so that -1 stays -1
    budgets = [base.budgets.index(name) if name in base.budgets else None for name in pool.budgets.names]

    def charges(old: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(0.0 if at is None else old[at] for at in budgets)

    kept: list[Entry] = []
    for entry in entries:
        if isinstance(entry, OpenAssignment):
            entry.type, entry.server = types[entry.type], servers[entry.server]
            if entry.type < 0 or entry.server < 0:
                continue
            entry.charged = charges(entry.charged)
            if bill := entry.bill:
                entry.bill = Bill(
                    costed=[() if at is None else bill.costed[at] for at in budgets],
                    early=[{} if at is None else bill.early[at] for at in budgets],
                    moved={job: (servers[server], charges(old)) for job, (server, old) in bill.moved.items()},
                )
        kept.append(entry)
    return kept
