"""One outcome's segments on all servers: which to blame, and the state of the feedback path."""

import math
from typing import ClassVar, Final

from streamer.model.averaging import LONG_RUN, NEGLIGIBLE, SHORT_RUN
from streamer.model.encoding.keys import Key
from streamer.model.grid import Grid
from streamer.model.health.segments import (
    ALARM,
    FAILING,
    OVERDUE,
    SILENT,
    WELL,
    Segment,
    support_for_fall,
    support_for_rise,
)
from streamer.model.jobs import Server
from streamer.model.regression import Regression
from streamer.rows import Row, Store

MOST_SEGMENTS: Final = 200_000
_NARROWER: Final = 0.75  # of the evidence for a fall that a narrower segment needs to take the blame
_LASTING_SECONDS: Final = 6 * 3600.0  # after which a partial fall is the way things are


class Health(Row):
    FIELDS: ClassVar[tuple[str, ...]] = ("restored_at", "answered", "watched_from", "changes")

    def __init__(
        self,
        store: Store,
        regression: Regression,
        servers: list[Server],
        slot_seconds: float,
        has_default: bool,
    ) -> None:
        """`has_default` says that a job which is never reported counts for something."""
        self._regression = regression
        self._servers = servers
        self._slot_seconds = slot_seconds
        self._has_default = has_default
        self.segments: Grid[Segment] = Grid()
        self.unwell: list[Segment] = []
        self.restored_at = -(2**60)  # the tick at which the feedback path last came back
        self.answered = -(2**60)  # the tick of the latest job that has been heard of
        self.watched_from = -(2**60)  # jobs sent before this tick raise no alarm
        self.changes = 0  # of any segment's state
        self.adopted: list[Segment] = []  # lasting changes, for the caller to follow
        super().__init__(store, ("health", regression.name))

    def segment(self, server: Server, key: Key) -> Segment:
        segment = self.segments.row(key).get(server.index)
        if segment is None:
            segment = Segment(self._regression.name, server, key)
            self.segments.add(key, server.index, segment)
        return segment

    def segments_of(self, keys: list[Key], server: Server) -> list[Segment]:
        """Of a job with these keys. The first is the server as a whole."""
        found = []
        for key in keys:
            segment = self.segments.row(key).get(server.index)
            if segment is not None:
                found.append(segment)
            elif not found or (key.jobs >= SHORT_RUN and self.segments.size < MOST_SEGMENTS):
                found.append(self.segment(server, key))
        return found

    def unwell_for(self, keys: list[Key], server: Server) -> Segment | None:
        """The widest that bears on such a job."""
        for key in keys:
            segment = self.segments.row(key).get(server.index)
            if segment is not None and segment.state != WELL:
                return segment
        return None

    def forget(self, key: Key) -> None:
        for segment in self.segments.pop_row(key):
            self.store.remove(segment)
        self.unwell = [segment for segment in self.unwell if segment.of is not key]

    def remove_server(self, server: Server) -> None:
        for segment in self.segments.pop_column(server.index):
            self.store.remove(segment)
        self.unwell = [segment for segment in self.unwell if segment.server is not server]

    def refresh(self) -> None:
        self.unwell = sorted([it for it in self.segments.values() if it.state != WELL], key=_key_of)

    def set_state(self, segment: Segment, state: str, tick: int) -> None:
        others = [other for other in self.unwell if other is not segment]
        self.unwell = others if state == WELL else sorted([*others, segment], key=_key_of)
        if state == WELL and (segment.state == FAILING or self._has_default):
            segment.since = tick  # the jobs of the outage are not held against it later
        segment.enter(state, tick)
        self.changes += 1
        self.touch()

    # Silence.

    def has_feedback_stopped(self) -> bool:
        """Two servers are overdue, or the only one, and none has been heard from since."""
        whole = [it.state for it in self.unwell if it.server.is_available and not it.of.family.index]
        could_answer = sum([server.is_available for server in self._servers]) - whole.count(SILENT)
        return whole.count(OVERDUE) >= max(min(2, could_answer), 1)

    def miss(self, segments: list[Segment], sent: int, due: float, tick: int) -> None:
        """So many more reports should have come of jobs that were sent in that tick."""
        whole = segments[0]
        for segment in segments if sent >= self.watched_from else segments[:1]:
            if segment.state == OVERDUE or segment.state == SILENT:
                return
            excused = max(self.restored_at, whole.began if whole.began else self.restored_at)
            if segment.answered < excused:
                segment.answered, segment.missing = excused, 0.0
                segment.touch()
            if sent > segment.answered:
                segment.missing, segment.missed = segment.missing + due, max(segment.missed, sent)
                segment.touch()
                if segment.missing > ALARM * segment.patience:
                    self.set_state(segment, OVERDUE, tick)
                    return

    def hear(self, segments: list[Segment], sent: int, count: float, tick: int) -> None:
        """Word has come of jobs that were sent in that tick.

        An overdue server is blamed only once a later job than all that it owes is heard of. Reports of
        earlier ones still trickle in after all feedback has stopped.
        """
        is_news = False
        if sent > self.answered:
            self.answered = sent
            self.touch()
        was_stopped = bool(self.unwell) and segments[0].state == OVERDUE and self.has_feedback_stopped()
        for segment in segments:
            if segment.answer(sent, count):
                is_news = True
                if segment.state == OVERDUE or segment.state == SILENT:
                    if sent < segment.began:  # it was late, and not lost
                        segment.patience *= 2
                    self._acquit(segment, tick)
        if is_news:
            for segment in self.unwell:
                if segment.state == OVERDUE and was_stopped:
                    self._acquit(segment, tick)
                    self.restored_at = tick
                elif segment.state == OVERDUE and sent > segment.missed:
                    self.set_state(segment, SILENT, tick)

    def _acquit(self, segment: Segment, tick: int) -> None:
        """The reports that it has lost so far are not missed again."""
        self.set_state(segment, WELL, tick)
        segment.answered, segment.missing, segment.began = max(segment.answered, tick - 1), 0.0, tick - 1

    # Change.

    def admits(
        self,
        segments: list[Segment],
        sent: int,
        log_odds: float,
        noise: float,
        weight: float,
        total: float,
        tick: int,
    ) -> bool:
        """Whether the model may learn from these outcomes. A failing segment learns them instead."""
        for segment in segments:
            if sent < segment.since:
                return False
            if segment.state == FAILING:
                if segment.watch_failing(log_odds, noise, weight, total) or (
                    total > 0 and not segment.has_succeeded
                ):
                    if not segment.has_succeeded:  # all that it has taught was of its bad start
                        self._regression.weight(segment.of, segment.server.index).fade(0.0)
                        self.adopted.append(segment)
                    segment.has_succeeded = True
                    self.set_state(segment, WELL, tick)
                elif self._is_lasting(segment, tick):
                    self._adopt(segment, segment.shift, segment.shift_variance, tick)
            if segment.state != WELL or sent < segment.since:
                return False
        return True

    def watch(
        self,
        segments: list[Segment],
        mean: float,
        noise: float,
        weight: float,
        total: float,
        trust: float,
        tick: int,
        is_imputed: bool,
    ) -> None:
        fall = trust * support_for_fall(mean, noise, weight, total)
        rise = trust * support_for_rise(mean, noise, weight, total)
        is_alarming = False
        for segment in segments:
            if is_imputed:
                segment.note_imputed(fall, tick)
            else:
                segment.note_reported()
            segment.watch(fall, rise, weight, total, mean)
            segment.has_succeeded = segment.has_succeeded or total > 0 or segment is not segments[0]
            is_alarming = is_alarming or max(segment.fall, segment.rise) > ALARM + segment.swing
        if is_alarming:
            self._blame(segments, tick)

    def watch_newcomer(self, whole: Segment, usual: float, tick: int) -> None:
        """A server that has failed every job has nothing to fall from, so it is held against the others."""
        if usual > 0.5 and whole.state == WELL and -whole.reports * math.log(1.01 - usual) > ALARM:
            whole.run, whole.run_total, whole.run_expected = whole.reports, 0.0, whole.reports * usual
            self.set_state(whole, FAILING, tick)

    def _blame(self, segments: list[Segment], tick: int) -> None:
        """The narrowest segment that has most of the evidence."""
        has_fallen = max([it.fall for it in segments]) > max([it.rise for it in segments])
        sums = [it.fall if has_fallen else it.rise for it in segments]
        narrow = max(sums[1:], default=0.0)
        blamed = (
            segments[sums.index(narrow, 1)]
            if narrow >= _NARROWER * sums[0] > 0 or narrow > sums[0]
            else segments[0]
        )
        if has_fallen:
            # Only later jobs can show that it is over, and where outcomes are imputed, only those not yet
            # sent.
            blamed.since = tick if blamed.swing else blamed.answered
            self.set_state(blamed, FAILING, tick)
        else:
            self._adopt(blamed, 0.0, 1.0, tick)  # as unsure as of a new server
        for segment in segments:
            segment.fall = segment.rise = 0.0

    def _is_lasting(self, segment: Segment, tick: int) -> bool:
        if segment.run_total < NEGLIGIBLE * segment.run_expected:
            return False
        is_still_chosen = segment.run > LONG_RUN + (segment.of.jobs - segment.began_jobs) / 2
        return is_still_chosen or (tick - segment.began) * self._slot_seconds > _LASTING_SECONDS

    def _adopt(self, segment: Segment, shift: float, variance: float, tick: int) -> None:
        weight = self._regression.weight(segment.of, segment.server.index)
        weight.is_free = True
        weight.believe(weight.mean + shift, variance)
        self.set_state(segment, WELL, tick)
        self.adopted.append(segment)


def _key_of(segment: Segment) -> tuple[str, ...]:
    return segment.key
