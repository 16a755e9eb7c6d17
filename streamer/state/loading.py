"""Fill a new pool from its saved pages, under the same configuration or a changed one."""

from collections.abc import Iterable
from math import ceil
from operator import attrgetter

import msgspec
import numpy as np
from msgspec.structs import replace

from streamer.errors import StateError
from streamer.policy import Memory
from streamer.pool import Bill, Clock, Entry, OpenAssignment, Pool, line_up, recount_places
from streamer.state.pages import Attic, Base, Page, decode_page, encode_page

_ATTIC_SECONDS = 86_400
_decode_attic = msgspec.msgpack.Decoder(Attic).decode


def load_pages(pool: Pool, pages: Iterable[bytes]) -> bool:
    """Fill a new pool from a run of pages. Returns whether their indexes had to be renumbered."""
    try:
        return _load(pool, map(decode_page, pages))
    except (msgspec.DecodeError, ValueError, LookupError) as error:
        raise StateError(f"the saved state of pool {pool.name!r} is damaged: {error}") from None


def _load(pool: Pool, pages: Iterable[Page]) -> bool:
    page, base = _folded(pool, pages)
    attic = _decode_attic(page.attic) if page.attic else None
    if attic and (attic.until < page.clock.tick or attic.base.reward_range != base.reward_range):
        attic = None
    older = (attic.base.layout, _memory_of(attic.base)) if attic else None
    pool.policy.adopt(base.layout, _memory_of(base), older)
    if base.reward_range != pool.config.reward_range:
        (worst, best), scale = base.reward_range, pool.scale
        pool.policy.rescale((worst - scale.worst) / scale.width, (best - worst) / scale.width)
    _take_counters(pool, page, base)

    names = pool.types.names, pool.servers.names, pool.budgets.names, pool.features.declared
    is_renumbered = (base.types, base.servers, base.budgets, base.features) != names
    entries, lost = _renumbered(page.entries, base, pool) if is_renumbered else (page.entries, [])
    if attic and is_renumbered:
        back, attic.entries = _renumbered(attic.entries, attic.base, pool)
        entries += back
    if pool.policy.lacks_names_in(base.layout):
        attic = Attic(pool.clock.tick + ceil(_ATTIC_SECONDS / pool.config.slot_seconds), base, lost)
    if attic and pool.policy.lacks_names_in(attic.base.layout):
        pool.attic = attic.until, encode_page(attic)
    pool.ledger.refill(sorted(entries, key=attrgetter("number")), page.next_number)
    if pool.has_places and base.layout != pool.policy.layout():
        recount_places(pool)
    line_up(pool, base.features)
    return is_renumbered


def _folded(pool: Pool, pages: Iterable[Page]) -> tuple[Page, Base]:
    """The last page with every open entry, and the last base brought up to date. Shelves go to the pool."""
    base, attic = None, b""
    entries: dict[int, Entry] = {}
    for page in pages:
        if page.base is not None:
            base, memory, attic = page.base, _memory_of(page.base), page.attic
        elif base is None:
            break
        memory[np.frombuffer(page.changed_at, "<u4")] = np.frombuffer(page.changed_to, "<u8")
        entries.update((entry.number, entry) for entry in page.entries)
        for shelf, changes in zip(pool.shelves, (page.held, page.carried, page.waiting), strict=True):
            shelf.load(changes, is_whole=page.base is not None)
        for number in page.closed:
            entries.pop(number, None)
    if base is None:
        raise ValueError("its first page is missing")
    return replace(page, entries=[*entries.values()], attic=attic), replace(
        base, memory=memory.astype("<u8").tobytes()
    )


def _memory_of(base: Base) -> Memory:
    return np.frombuffer(base.memory, "<u8").astype(np.uint64)


def _take_counters(pool: Pool, page: Page, base: Base) -> None:
    pool.id_prefix, pool.clock, pool.timed_out = base.id_prefix, page.clock, page.timed_out
    pool.unassigned.update(page.unassigned)
    pool.handed_over.update(page.handed_over)
    pool.queue.waited_jobs, pool.queue.waited_seconds = page.waited
    pool.features.unreadable.update(page.unreadable)
    if base.slot_seconds != pool.config.slot_seconds:
        clock = pool.clock  # the old numbering means nothing now
        pool.clock = Clock(tick=clock.tick, date=clock.date, now=clock.now, distrusted=clock.distrusted)


def _renumbered(entries: list[Entry], base: Base, pool: Pool) -> tuple[list[Entry], list[Entry]]:
    """Follow each name to its new index. The second list has the assignments of names that are gone."""
    types = [pool.types.get(name, -1) for name in base.types]
    servers = [*(pool.servers.get(name, -1) for name in base.servers), -1]  # so that -1 stays -1
    budgets = [base.budgets.index(name) if name in base.budgets else None for name in pool.budgets.names]

    def charges(old: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(0.0 if at is None else old[at] for at in budgets)

    kept: list[Entry] = []
    lost: list[Entry] = []
    for entry in entries:
        if isinstance(entry, OpenAssignment):
            if types[entry.type] < 0 or servers[entry.server] < 0:
                lost.append(entry)
                continue
            entry.type, entry.server = types[entry.type], servers[entry.server]
            entry.charged = charges(entry.charged)
            if context := entry.context:
                draw = context.draw and context.draw._replace(own=servers[context.draw.own])
                entry.context = replace(
                    context, values=pool.features.repack(context.values, base.features), draw=draw
                )
            if bill := entry.bill:
                entry.bill = Bill(
                    costed=[() if at is None else bill.costed[at] for at in budgets],
                    early=[{} if at is None else bill.early[at] for at in budgets],
                    moved={job: (servers[server], charges(old)) for job, (server, old) in bill.moved.items()},
                )
        kept.append(entry)
    return kept, lost
