"""Apply a server event: a server joins, changes, pauses, comes back or retires."""

import math
from typing import Any, Final

from streamer.config import attribute_fault
from streamer.events import Rejection, ServerChange
from streamer.model import Server
from streamer.pool.fleet.roster import MOST_SERVERS, RosterEntry
from streamer.pool.jobs import placing
from streamer.pool.pool import Pool
from streamer.pool.time import passing
from streamer.pool.time.timers import PAUSE
from streamer.text import seconds_in, shown

MOST_PAUSES: Final = 100  # of one server, each for some of the jobs


def apply_server_change(pool: Pool, change: ServerChange) -> None:
    roster, name = pool.roster, str(change.server)
    server = roster.find(name) if roster.is_open else roster.require(name, "server")
    member = None if server is None else roster.members[server.name]
    given = _check(pool, change, member)
    seconds, scope = _seconds_in(change), _scope_of(pool, change, member)
    if server is None and change.retired:
        return
    if member is not None and member.retired_at >= 0 and change.available is False and change.retired is None:
        return  # the end of a shift that is reported late must not hire it again

    if server is None:
        why_not_join = pool.host.why_not_join
        if why_not_join is not None and (fault := why_not_join(name)):
            raise Rejection("invalid", f"server: {fault}")
        server = roster.join(name, given)
    member = roster.members[server.name]
    is_back = member.retired_at >= 0 and not change.retired
    if change.retired or is_back or given != member.given:
        member.given = given
        if not change.retired:
            member.retired_at = -1
        elif member.retired_at < 0:
            member.retired_at = pool.ledger.next_number
        roster.follow(member)
        pool.queue.forget_view(server)
        pool.recount_flight_by_group()
    if "aliases" in (change.attributes or {}):
        _name_again(pool)
    if change.retired or is_back:
        member.back_at, member.pauses = 0.0, []
        pool.policy.server_changes.set_available(server, is_back)
    until = _end_of(pool, seconds)
    if scope is not None:
        others = [pause for pause in member.pauses if pause[:2] != scope]
        member.pauses = others if change.available else [*others, [*scope, until]]
    elif change.available is not None and not change.retired:
        member.back_at = until if math.isfinite(until) else 0.0
        pool.policy.server_changes.set_available(server, change.available)
    member.touch()
    follow_pauses(pool, member, server)


def _name_again(pool: Pool) -> None:
    """The lists of waiting jobs may name a server by an alias."""
    for waiter in pool.queue.waiters.values():
        placing.read_lists(pool, waiter.request)
    pool.queue.forget_views()


def _check(pool: Pool, change: ServerChange, member: RosterEntry | None) -> dict[str, Any]:
    """Returns the attributes that events will have given it."""
    roster = pool.roster
    is_empty = change.available is None and change.attributes is None and change.retired is None
    if is_empty and not roster.is_open:
        raise Rejection("invalid", "available, attributes, retired: a server event needs one of them")
    if member is not None and member.retired_at >= 0 and change.retired is None and not roster.is_open:
        raise Rejection(
            "invalid", f'server: {shown(member.name)} has retired; "retired": false brings it back'
        )
    if member is None and not change.retired and len(roster.members) >= MOST_SERVERS:
        raise Rejection("too_large", f"server: the roster holds {MOST_SERVERS:,} servers; retire some first")
    given = ({} if member is None else member.given) | (change.attributes or {})
    if fault := attribute_fault(given, "attributes"):
        raise Rejection("invalid", fault)
    own = str(change.server) if member is None else member.name
    aliases = (change.attributes or {}).get("aliases")
    if not isinstance(aliases, list | None):
        raise Rejection("invalid", f"attributes.aliases: expected a list of names, got {shown(aliases)}")
    for alias in aliases or []:
        if (other := roster.find(str(alias))) is not None and other.name != own:
            raise Rejection("invalid", f"attributes.aliases: {shown(alias)} means {shown(other.name)}")
    in_file = pool.config.attributes.get(own, {})
    return {name: value for name, value in given.items() if value is not None or name in in_file}


def _seconds_in(change: ServerChange) -> float:
    if change.duration is None:
        return math.inf
    if change.available is not False:
        raise Rejection("invalid", 'for: it says how long a server is out, so it needs "available": false')
    try:
        if isinstance(change.duration, str) and not change.duration.replace(".", "", 1).isdecimal():
            return float(seconds_in(change.duration, may_be_zero=True))
        if not 0 <= (seconds := float(change.duration)) < 1e12:
            raise ValueError(f"expected a number of seconds, got {shown(change.duration)}")
    except ValueError as error:
        raise Rejection("invalid", f"for: {error}") from None
    return seconds


def _scope_of(pool: Pool, change: ServerChange, member: RosterEntry | None) -> list[Any] | None:
    """The type and the features' values of the jobs that it is about; None for all jobs."""
    if change.type is None and not change.features:
        return None
    if change.available is None:
        raise Rejection("invalid", "available: missing; `type` and `features` say which jobs it is about")
    job_type = "" if change.type is None else pool.types.names[pool.types.require(change.type, "type")]
    scope = [job_type, pool.features.values_named(change.features or {})]
    pauses = [] if member is None else member.pauses
    if not change.available and len(pauses) >= MOST_PAUSES and all(pause[:2] != scope for pause in pauses):
        raise Rejection("too_large", f"server: it has {MOST_PAUSES} pauses already; a rule may serve better")
    return scope


def _end_of(pool: Pool, seconds: float) -> float:
    if not math.isfinite(seconds):
        return math.inf
    passing.start_keeping_time(pool)
    return min(-seconds, -1e-9) if pool.clock.date is None else pool.clock.now + seconds + 1e-9


def follow_pauses(pool: Pool, member: RosterEntry, server: Server) -> None:
    """End those whose time has come, and set a timer for the next."""
    now = -math.inf if pool.clock.date is None else pool.clock.now
    ends = [member.back_at or math.inf, *[pause[2] for pause in member.pauses]]
    if math.isfinite(now) and min(ends) <= now + 1e-6:
        ends = [now - end if end < 0.0 else end for end in ends]
        pauses = [[*pause[:2], end] for pause, end in zip(member.pauses, ends[1:], strict=True)]
        member.pauses = [pause for pause in pauses if pause[2] > now + 1e-6]
        member.back_at = ends[0] if now + 1e-6 < ends[0] < math.inf else 0.0
        member.touch()
        if ends[0] <= now + 1e-6 and not server.is_retired:
            pool.policy.server_changes.set_available(server, True)
    if (scopes := [(pause[0], pause[1]) for pause in member.pauses]) != server.pauses:
        server.pauses = scopes
        pool.queue.forget_view(server)
    if math.isfinite(end := min([member.back_at or math.inf, *[pause[2] for pause in member.pauses]])):
        pool.timers.set(end if end > 0.0 else -math.inf, PAUSE, 0, member.name)
