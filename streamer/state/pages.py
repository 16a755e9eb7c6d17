"""A pool's saved state: a run of pages, each with what changed since the one before.

The first page of a run has a `Base`: the policy's whole memory, and the names that indexes stand
for. A snapshot is one such page with every entry in it. State is matched to the configuration by
name when it is opened. Format 2 only adds to format 1, in fields that have
defaults, and later formats must go on reading both.
"""

import msgspec
from msgspec import Struct

from streamer.errors import StateError
from streamer.pool import Clock, Entry, Pool, ShelfChanges

FORMAT = 2


class Base(Struct):
    types: list[str]
    servers: list[str]
    budgets: list[str]
    reward_range: tuple[float, float]
    slot_seconds: float
    id_prefix: str
    layout: bytes
    memory: bytes  # little-endian 64-bit words
    features: list[tuple[str, bool]] = []  # and whether each is a number


class Attic(Struct):
    """A pool as it was before its configuration lost some names, in case another brings them back."""

    until: int  # a tick
    base: Base
    entries: list[Entry]  # of the types and servers that were lost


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
    held: ShelfChanges | None = None  # these three are whole on a page that has a base
    carried: ShelfChanges | None = None
    waiting: ShelfChanges | None = None
    waited: tuple[int, float] = (0, 0.0)  # jobs, and their seconds together
    attic: bytes = b""  # beside a base
    unreadable: dict[str, int] = {}


encode_page = msgspec.msgpack.Encoder().encode
decode_page = msgspec.msgpack.Decoder(Page).decode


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
        waited=(pool.queue.waited_jobs, pool.queue.waited_seconds),
        unreadable=dict(pool.features.unreadable),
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
        features=pool.features.declared,
    )


def attic_of(pool: Pool) -> bytes:
    until, data = pool.attic
    return data if pool.clock.tick <= until else b""


def whole_page(pool: Pool) -> Page:
    page = page_of(pool, list(pool.ledger.entries.values()))
    page.base, page.attic = base_of(pool), attic_of(pool)
    page.held, page.carried, page.waiting = (shelf.whole() for shelf in pool.shelves)
    return page
