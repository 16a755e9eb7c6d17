"""Who a pool's servers are: those in the file, and those that events have brought in."""

import unicodedata
from collections import OrderedDict
from typing import Any, ClassVar, Final

from streamer.config import PoolConfig
from streamer.events import Name, Rejection
from streamer.model import Server
from streamer.policy import Policy
from streamer.pool.names import loosely
from streamer.rows import Row, RowKey
from streamer.text import unknown

MOST_SERVERS: Final = 20_000  # of an open roster, with the retired ones whose jobs may still be open


class RosterEntry(Row):
    """What events have said of a server."""

    FIELDS: ClassVar[tuple[str, ...]] = ("given", "retired_at", "back_at", "pauses")

    def __init__(self, roster: "Roster", table: str, name: str) -> None:
        super().__init__(roster.policy.model.store, (table, name))
        self._roster = roster
        self.name = name
        self.given: dict[str, Any] = {}  # attributes, over those in the file
        self.retired_at = -1  # the ledger's next number then
        self.back_at = 0.0  # a time as in `pauses`, if it is out for a while
        # Each a type or "", features' values, and until when: never, or below 0 for so long after the first
        # job.
        self.pauses: list[list[Any]] = []

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        self._roster.follow(self)


class Roster:
    def __init__(self, config: PoolConfig, policy: Policy) -> None:
        self.policy = policy
        self.is_open = config.roster == "open"
        self._config = config
        self.members: dict[str, RosterEntry] = {}
        self._exact: dict[str, Server] = {}
        self._loose: dict[str, list[Server]] = {}
        self._leaving: OrderedDict[str, RosterEntry] = OrderedDict()  # in the order they retired
        for server in policy.model.servers:
            self.members[server.name] = RosterEntry(self, "member", server.name)
            self._list(server)
            server.is_available = config.servers_start != "out"
            server.touch()

    def _spellings(self, server: Server) -> list[str]:
        aliases = server.attributes.get("aliases")
        names = [server.name, *[str(alias) for alias in (aliases if isinstance(aliases, list) else [])]]
        return list(
            dict.fromkeys([unicodedata.normalize(form, name) for name in names for form in ("NFC", "NFD")])
        )

    def _list(self, server: Server) -> None:
        for name in self._spellings(server):
            self._exact.setdefault(name, server)
        self._exact[server.name] = server
        self._loose.setdefault(loosely(server.name), []).append(server)

    def _unlist(self, server: Server) -> None:
        for name in (*self._spellings(server), server.name):
            if self._exact.get(name) is server:
                del self._exact[name]
        self._loose[loosely(server.name)].remove(server)
        if not self._loose[loosely(server.name)]:
            del self._loose[loosely(server.name)]

    def find(self, name: Name) -> Server | None:
        """In a closed roster also in another letter case, or with spaces around it, if only one can be
        meant."""
        server = self._exact.get(text := str(name))
        if server is not None or self.is_open:
            return server
        alike = self._loose.get(loosely(text), [])
        return alike[0] if len(alike) == 1 else None

    def require(self, name: Name, field: str) -> Server:
        if (server := self.find(name)) is None:
            raise Rejection("invalid", f"{field}: {self.why_unknown(str(name))}")
        return server

    def why_unknown(self, name: str) -> str:
        return unknown("server", name, list(self.members)[:1000])

    def join(self, name: str, attributes: dict[str, Any]) -> Server:
        member = self.members[name] = RosterEntry(self, "joined", name)
        member.given = attributes
        member.touch()
        server = self.policy.server_changes.add(name, self._attributes_of(member))
        self._list(server)
        return server

    def _attributes_of(self, member: RosterEntry) -> dict[str, object]:
        merged = self._config.attributes_of(member.name) | member.given
        return {name: value for name, value in merged.items() if value is not None}

    def follow(self, member: RosterEntry) -> None:
        """Its attributes have changed, or whether it has retired."""
        server, attributes = self._exact[member.name], self._attributes_of(member)
        is_retired = member.retired_at >= 0
        if attributes != server.attributes or is_retired != server.is_retired:
            self._unlist(server)
            self.policy.server_changes.change(server, attributes, is_retired)
            self._list(server)
        self._leaving.pop(member.name, member)
        if is_retired and member.key[0] == "joined":
            latest = next(reversed(self._leaving.values()), member)
            self._leaving[member.name] = member
            if latest.retired_at > member.retired_at and self.policy.server_changes.is_live:
                self.refresh()  # or it would be forgotten later than after a restore

    def keep_until(self, server: Server, number: int) -> None:
        """It has retired, but an assignment before that number names it."""
        member = self.members[server.name]
        member.retired_at = number
        member.touch()
        self.follow(member)

    def refresh(self) -> None:
        self._leaving = OrderedDict(sorted(self._leaving.items(), key=lambda item: item[1].retired_at))

    def may_have_changed(self) -> bool:
        return self.is_open or any(member.given for member in self.members.values())

    def has_leavers(self) -> bool:
        return bool(self._leaving)

    def forget_leavers(self, oldest_open: int) -> None:
        """Those that retired before the oldest open assignment was made."""
        while self._leaving and next(iter(self._leaving.values())).retired_at <= oldest_open:
            name, member = self._leaving.popitem(last=False)
            server = self._exact[name]
            self._unlist(server)
            self._remove_marks(server)
            self.policy.server_changes.remove(server)
            member.store.remove(self.members.pop(name))

    def _remove_marks(self, server: Server) -> None:
        """Those that the regret gauge has of its routes and its own accounts."""
        for route in server.routes.values():
            self.policy.regret.unmark(route.key)
        for limit in self.policy.books.constraints:
            if limit.scope.by is None and server.name in limit.accounts:
                self.policy.regret.unmark(limit.accounts[server.name].key)

    def make_row(self, key: RowKey, given: dict[str, Any]) -> Row | None:
        if key[1] not in self.members and key[0] == "joined" and self.is_open:
            self.join(key[1], given)
        return self.members.get(key[1])
