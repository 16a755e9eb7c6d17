"""Which of a limit's accounts a job on a server goes to."""

import heapq
from collections.abc import Callable
from typing import ClassVar, Final

from streamer.formulas import Formula
from streamer.limits.accounts.account import Account
from streamer.limits.meter import Meter
from streamer.model import Context, Server
from streamer.rows import Row, RowKey

MOST_ACCOUNTS: Final = 200_000  # of one limit
OTHERS: Final = "*"  # the account of the values that have none of their own
_SHOWN: Final = 10  # accounts by a job's value
_SWEEP_SECONDS: Final = 3600.0
_NOTHING: Final[dict[str, object]] = {}


class Scope:
    """An account for each server, for each group of servers, or for all of them. An unknown group is ""."""

    def __init__(
        self, make: Callable[[str], Account], by: Formula | None, meter: Meter, is_shared: bool
    ) -> None:
        self._make = make
        self.by = by
        self._meter = meter
        self.in_file: set[str] = set()  # groups whose accounts any restore opens, and so are never dropped
        self._is_shared = is_shared
        self.accounts: dict[str, Account] = {}
        self.members: dict[str, list[Server]] = {}  # of each account that is for servers
        self._of_server: list[Account | None] = []

    def open(self, group: str) -> Account:
        account = self.accounts.get(group)
        if account is None:
            account = self.accounts[group] = self._make(group)
        return account

    def close(self, group: str) -> None:
        self.members.pop(group, None)
        for row in self.accounts.pop(group).rows():
            row.store.remove(row)

    def reopen(self, key: RowKey) -> None:
        """For a saved account of several servers. Those that it was opened for may all have left."""
        group = key[5]
        is_of_several = self.by is not None or (self._is_shared and not group)
        if is_of_several and group not in self.accounts and self.open(group).key != key:
            self.close(group)  # the limit is of another kind now

    def admit(self, group: str) -> Account:
        """Open an account while the pool runs."""
        account = self.open(group)
        account.refresh()
        return account

    def shown(self) -> list[Account]:
        """Those that a reader gets."""
        accounts = list(self.accounts.values())
        return accounts if self.by is None else sorted(accounts, key=self._seniority)

    def _seniority(self, account: Account) -> tuple[int, str]:
        """Unlike the order in which groups were opened, a restore keeps this."""
        return min([it.rank for it in self.members.get(account.group, [])], default=2**60), account.group

    def not_shown(self) -> int:
        return 0

    def note_use(self, account: Account) -> None:
        """It may be fuller than before."""

    def rank(self) -> None:
        """Any of them may be."""

    def add_server(self, server: Server) -> None:
        group = "" if self._is_shared else server.name
        if self.by is not None:
            group = self.by.label(_NOTHING, server.attributes, _NOTHING) or ""
        self._of_server += [None] * (server.index + 1 - len(self._of_server))
        self._of_server[server.index] = self.open(group)
        self.members.setdefault(group, []).append(server)

    def leave_group(self, server: Server, is_gone: bool) -> None:
        """A group's account stays until it is idle, or what it has used would be forgotten."""
        if (account := self.of_server(server)) is not None:
            self.members[account.group].remove(server)
            if is_gone and self.by is None and not self._is_shared:
                self.close(account.group)

    def of_server(self, server: Server) -> Account | None:
        """None if it depends on the job."""
        return self._of_server[server.index]

    def account(self, context: Context, server: Server) -> Account:
        account = self._of_server[server.index]
        assert account is not None
        return account

    def sweep(self) -> list[Account]:
        """Now and then, drop the accounts that no longer matter, and return them."""
        meter = self._meter
        if self.by is None or (meter.traffic.slots - meter.swept_at) * meter.slot_seconds < _SWEEP_SECONDS:
            return []
        meter.swept_at = meter.traffic.slots
        meter.touch()
        dropped = [
            account
            for group, account in self.accounts.items()
            if not (group in self.in_file or self.members.get(group))
            and account.is_unchanged()
            and account.is_idle()
        ]
        for account in dropped:
            self.close(account.group)
        self.rank()
        return dropped

    def close_newest(self, kept: int) -> None:
        """All but so many accounts were opened only to be looked at."""


class FullestAccounts(Row):
    """Kept up as jobs come, so that no reader has to go through all the accounts."""

    FIELDS: ClassVar[tuple[str, ...]] = ("groups", "least", "least_at", "count")

    def __init__(self, meter: Meter) -> None:
        super().__init__(meter.store, ("fullest", *meter.key[1:]))
        self.groups: list[str] = []
        self.least = 0.0  # the fullness that it takes to join them, as of the slot `least_at`
        self.least_at = -1.0
        self.count = 0  # of all accounts


class JobScope(Scope):
    """An account for each value that jobs give. It is made when first needed, and dropped once it is idle.

    Past the bound, new values share one account. So that none of them can spend twice, a later account starts
    with all that this one has used in its window or period; of other kinds none is made until it is idle.
    """

    def __init__(self, make: Callable[[str], Account], by: Formula, meter: Meter, named: list[str]) -> None:
        super().__init__(make, by, meter, False)
        self._fullest = FullestAccounts(meter)
        self._by = by
        self._reads_server = bool(by.server_names)
        self._others = self.open(OTHERS)
        self._inherits = self._others.span() in ("window", "period")
        self._context: Context | None = None  # the latest that was looked up
        self._account = self._others
        for group in named:
            self.open(group)

    def add_server(self, server: Server) -> None:
        pass

    def of_server(self, server: Server) -> Account | None:
        return None

    def account(self, context: Context, server: Server) -> Account:
        if context is not self._context or self._reads_server:
            group = self._by.label(context.fields, server.attributes, _NOTHING) or ""
            if group == OTHERS:  # a job must not use up the account that new values fall back on
                group = ""
            self._account = self.accounts.get(group) or self._new(group)
            self._context = context
        return self._account

    def _new(self, group: str) -> Account:
        if self._others.limit < 0.0 or len(self.accounts) > MOST_ACCOUNTS:
            return self._others
        return self.admit(group) if self._inherits or self._others.is_idle() else self._others

    def admit(self, group: str) -> Account:
        account = super().admit(group)
        if self._inherits and self._others.limit >= 0.0 and not self._others.is_idle():
            account.inherit(self._others)
        self._count()
        return account

    def _count(self) -> None:
        self._fullest.count = len(self.accounts)
        self._fullest.touch()

    def shown(self) -> list[Account]:
        listed = [self.accounts[group] for group in self._fullest.groups if group in self.accounts]
        return sorted(listed, key=_emptiness) or [self._others]

    def not_shown(self) -> int:
        groups = self._fullest.groups
        return max(self._fullest.count - len(groups) - (0 if OTHERS in groups else 1), 0)

    def note_use(self, account: Account) -> None:
        fullest, slot = self._fullest, self._meter.traffic.slots
        is_outdone = fullest.least_at == slot and account.fullness() <= fullest.least
        if (is_outdone and len(fullest.groups) == _SHOWN) or account.group in fullest.groups:
            return
        self._list([account, *[self.accounts[group] for group in fullest.groups if group in self.accounts]])

    def rank(self) -> None:
        self._context = None  # its account may have been dropped
        self._list([it for it in self.accounts.values() if it is not self._others or not it.is_idle()])

    def _list(self, candidates: list[Account]) -> None:
        fullest, listed = self._fullest, heapq.nsmallest(_SHOWN, candidates, key=_emptiness)
        fullest.groups, fullest.least_at = [it.group for it in listed], self._meter.traffic.slots
        fullest.least = listed[-1].fullness() if listed else 0.0
        self._count()

    def open(self, group: str) -> Account:
        self._context = None
        return super().open(group)

    def close_newest(self, kept: int) -> None:
        while len(self.accounts) > kept:
            self.close(next(reversed(self.accounts)))
            self._context = None
            self._count()


def _emptiness(account: Account) -> tuple[float, str]:
    return -account.fullness(), account.group
