"""The keys that a job can have, in families whose weights are taken to run alike."""

from typing import Any, ClassVar, Final

from streamer.model.index_map import IndexMap
from streamer.rows import Row, Store

LEVEL: Final = 0  # a family's order: the key that every job has,
MAIN: Final = 1  # one thing that a job says,
PAIR: Final = 2  # or two together


class Key(Row):
    FIELDS: ClassVar[tuple[str, ...]] = ("jobs", "label")

    def __init__(self, family: "Family", name: str) -> None:
        self.family = family
        self.name = name
        self.jobs = 0.0  # that have had it
        self.label = ""  # a long value, whose name is only a digest
        self.amount = 1.0  # in the latest encoding
        self.pairs: dict[Key, Key] = {}  # by the other key; only quicker than finding a pair by its name
        self.rows: list[IndexMap[Any]] = []  # its row in each grid that has one
        self.is_evicted = False
        super().__init__(family.store, ("key", family.name, name))
        self.touch()

    def add_jobs(self, count: int) -> None:
        self.jobs += count
        self.touch()


class Family:
    def __init__(self, store: Store, name: str, index: int, order: int, most: int) -> None:
        self.store = store
        self.name = name
        self.index = index
        self.order = order
        self.most = most
        self.is_counted = True  # its keys count the jobs that are sent
        self.keys: dict[str, Key] = {}
        self.pairs: IndexMap[Family] = IndexMap()  # by the index of a later family

    def key(self, name: str) -> Key:
        key = self.keys.get(name)
        if key is None:
            key = self.keys[name] = Key(self, name)
        return key

    def evict(self) -> list[Key]:
        """Drop the rarer half. Counts are halved, so that new values can displace those of long ago."""
        ranked = sorted(self.keys.values(), key=_jobs_of)
        evicted = ranked[: len(ranked) // 2]
        for key in evicted:
            key.is_evicted = True
            del self.keys[key.name]
            self.store.remove(key)
        for key in self.keys.values():
            key.jobs /= 2
            key.touch()
        return evicted


def _jobs_of(key: Key) -> float:
    return key.jobs
