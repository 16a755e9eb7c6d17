"""Tell the model when a pending job's age doubles, so that it learns from reports that do not come."""

from collections import deque
from itertools import groupby
from operator import attrgetter

from streamer.model import Model, bin_of, review
from streamer.pool.assignments import REWARDED, OpenAssignment
from streamer.pool.ledger import Ledger


class Reviews:
    def __init__(self, model: Model, ledger: Ledger) -> None:
        self._model = model
        self._ledger = ledger
        self._unseen = 0  # the first entry of the latest tick; most close before their first review
        # By the bin of ages that they are in, oldest first, in the batches in which they entered it.
        self._bins: list[deque[list[OpenAssignment]]] = [
            deque() for _ in range(bin_of(model.settings.timeout))
        ]

    def refill(self) -> None:
        """The ledger has been restored."""
        self._unseen = self._ledger.next_number
        entries = self._ledger.entries.values() if self._model.settings.is_watched else []
        for tick, batch in groupby(entries, attrgetter("tick")):
            self._enter(
                bin_of(self._model.tick - tick), [it for it in batch if isinstance(it, OpenAssignment)]
            )

    def _enter(self, place: int, batch: list[OpenAssignment]) -> None:
        if batch and place < len(self._bins):
            self._bins[place].append(batch)

    def run(self) -> None:
        """The model's tick has moved."""
        model, ledger = self._model, self._ledger
        if not model.settings.is_watched:
            return
        latest = [ledger.entries.get(number) for number in range(self._unseen, ledger.next_number)]
        self._enter(0, [entry for entry in latest if isinstance(entry, OpenAssignment)])
        self._unseen = ledger.next_number
        for place in range(len(self._bins)):
            self._enter(place + 1, self._review_bin(place))

    def _review_bin(self, place: int) -> list[OpenAssignment]:
        """Returns those that have left it, and are still pending."""
        batches, born = self._bins[place], self._model.tick - (1 << place)
        aged: list[OpenAssignment] = []
        while batches:
            batch: list[OpenAssignment] = batches[0]
            for position, assignment in enumerate(batch):
                if assignment.runs and assignment.tick > born:
                    del batch[:position]
                    return aged
                if self._review(assignment, place + 1):
                    aged.append(assignment)
            batches.popleft()
        return aged

    def _review(self, assignment: OpenAssignment, place: int) -> bool:
        is_pending = False
        for run in assignment.runs:
            if run.stage != REWARDED:
                is_pending, before = True, (run.imputed_reward, run.imputed_served)
                review(self._model, run, place)
                if before != (run.imputed_reward, run.imputed_served):
                    self._ledger.touch(assignment)
        return is_pending
