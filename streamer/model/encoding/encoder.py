"""From a job to its keys, each with an amount.

Every job has one key in common. Its type, a retry, each category's value and each pair of those are keys with
the amount 1. A number is a slope over its rank and the two knots that the rank lies between. A text's words
are weighted by rarity and scaled to length 1.
"""

import hashlib
import math
from itertools import combinations
from typing import Final, cast

from streamer.model.chance import Chance
from streamer.model.encoding.keys import LEVEL, MAIN, PAIR, Family, Key
from streamer.model.encoding.ranks import Ranks
from streamer.model.jobs import Context
from streamer.rows import Store

MOST_VALUES: Final = 2048  # of a category, or of a pair
MOST_DISTINCT_WORDS: Final = 16_384
MOST_PAIRED: Final = 6  # categories, with the type; later ones count only by themselves
KNOTS: Final = 6
SLOPE: Final = math.sqrt(12.0)  # which gives a rank a variance of 1
_RARE_WORD: Final = 2.0  # jobs: such a word would only learn their luck
PAIR_SEPARATOR: Final = "\x1f"


class Feature:
    def __init__(self, name: str, kind: str, family: Family) -> None:
        self.name = name
        self.kind = kind
        self.family = family
        self.is_category = kind == "category"
        self.ranks = Ranks(family.store, name) if kind == "number" else None
        self.knots: list[Key] = []  # of a number; the last is its slope
        self.by_type: Family | None = None


class Encoder:
    """The lists that it fills are good until the next job is encoded."""

    def __init__(self, store: Store, job_types: list[str], features: dict[str, str], chance: Chance) -> None:
        self._store = store
        self._chance = chance
        self.families: dict[str, Family] = {}
        self.level = self._family("all", LEVEL).key("")
        self.retry = self._family("retry", LEVEL).key("")
        types = self._family("type", MAIN, len(job_types))
        self.types = [types.key(name) for name in job_types]
        self.features = [self._feature(name, kind) for name, kind in features.items()]
        paired = [types] * (len(job_types) > 1) + [it.family for it in self.features if it.is_category]
        for first, second in combinations(paired[:MOST_PAIRED], 2):
            first.pairs.put(second.index, self._pair_family(first, second))
        self._of_type = [[self.level, it] if len(job_types) > 1 else [self.level] for it in self.types]
        self.keys: list[Key] = []
        self.segments: list[Key] = []  # those of them by which health is watched
        self.evicted: list[Key] = []  # for the caller to drop what it knows of them
        self.version = 0  # of `keys`
        self._context: Context | None = None
        self._full: list[Family] = []

    def _family(self, name: str, order: int, most: int = MOST_VALUES) -> Family:
        family = self.families[name] = Family(self._store, name, len(self.families), order, most)
        return family

    def _pair_family(self, first: Family, second: Family) -> Family:
        return self._family(PAIR_SEPARATOR.join(sorted((first.name, second.name))), PAIR)

    def _feature(self, name: str, kind: str) -> Feature:
        most = MOST_DISTINCT_WORDS if kind == "text" else MOST_VALUES
        feature = Feature(name, kind, self._family(f"{kind}:{name}", MAIN, most))
        feature.family.is_counted = kind == "category"
        if kind == "number":
            feature.knots = [feature.family.key(knot) for knot in (*map(str, range(KNOTS)), "slope")]
            if len(self.types) > 1:
                feature.by_type = self._pair_family(self.families["type"], feature.family)
        return feature

    def encode(self, context: Context, is_new: bool = False) -> list[Key]:
        """Only a job that `is_new` adds keys, and counts towards ranks and the rarity of words."""
        if context is self._context and not (is_new and (self.features or context.is_retry)):
            return self.keys
        if is_new:
            self._make_room()
        self._context = context
        self.version += 1
        if not (self.features or context.is_retry):
            self.keys = self.segments = self._of_type[context.type]
            return self.keys
        self.keys = [self.level]
        self.segments = [self.level]
        job_type = self.types[context.type]
        if len(self.types) > 1:
            self.segments.append(job_type)
        if context.is_retry:
            self._add(self.retry, 1.0)
        for place in range(len(self.features)):
            value = context.values[place]
            if value is not None:
                self._add_value(self.features[place], value, job_type, is_new)
        for second in range(1, len(self.segments)):
            self._add(self.segments[second], 1.0)
            for first in range(1, min(second, MOST_PAIRED)):
                one, other = self.segments[first], self.segments[second]
                family = one.family.pairs.get(other.family.index)
                if family is not None:
                    self._add(self._pair(family, one, other, is_new), 1.0)
        return self.keys

    def _add_value(self, feature: Feature, value: object, job_type: Key, is_new: bool) -> None:
        if feature.is_category:
            text = cast(str, value)
            name = name_of(text)
            key = self._find(feature.family, name, is_new)
            if key is not None:
                if is_new and name is not text and not key.label:
                    key.label = text[:100]
                    key.touch()
                self.segments.append(key)
        elif feature.ranks is not None:
            self._add_number(feature, feature.ranks, cast(float, value), job_type, is_new)
        elif feature.kind == "text":
            self._add_words(feature.family, cast(list[str], value), is_new)

    def _add_number(self, feature: Feature, ranks: Ranks, value: float, job_type: Key, is_new: bool) -> None:
        if is_new:
            ranks.notice(value, self._chance)
        rank = ranks.rank_of(value)
        knot = int(rank * (KNOTS - 1))
        part = rank * (KNOTS - 1) - knot
        self._add(feature.knots[knot], 1.0 - part)
        self._add(feature.knots[knot + 1], part)
        self._add(feature.knots[KNOTS], SLOPE * (rank - 0.5))
        if feature.by_type is not None:
            slope = self._pair(feature.by_type, job_type, feature.knots[KNOTS], is_new)
            self._add(slope, SLOPE * (rank - 0.5))

    def _add_words(self, family: Family, words: list[str], is_new: bool) -> None:
        first, squares, texts = len(self.keys), 0.0, family.key("")
        if is_new:
            texts.add_jobs(1)
        for word in words:
            key = self._find(family, word, is_new)
            if key is not None:
                if is_new:
                    key.add_jobs(1)
                if key.jobs > _RARE_WORD:
                    key.amount = math.log(1.0 + texts.jobs / key.jobs)
                    squares += key.amount * key.amount
                    self.keys.append(key)
        for place in range(first, len(self.keys)):
            self.keys[place].amount /= math.sqrt(squares)

    def _pair(self, family: Family, one: Key, other: Key, is_new: bool) -> Key | None:
        key = one.pairs.get(other)
        if key is None or key.is_evicted:
            first, second = (one, other) if one.family.name < other.family.name else (other, one)
            key = self._find(family, first.name + PAIR_SEPARATOR + second.name, is_new)
            if key is not None:
                one.pairs[other] = key
        return key

    def _find(self, family: Family, name: str, is_new: bool) -> Key | None:
        key = family.keys.get(name)
        if key is None and is_new:
            key = family.key(name)
            self.note_size(family)
        return key

    def _add(self, key: Key | None, amount: float) -> None:
        if key is not None:
            key.amount = amount
            self.keys.append(key)

    def count(self, context: Context, jobs: int) -> None:
        """So many such jobs have been sent. Words and numbers were counted when they were noticed."""
        for key in self.encode(context):
            if key.family.is_counted:
                key.add_jobs(jobs)
        if len(self.types) == 1:
            self.types[0].add_jobs(jobs)

    def with_usual_numbers(self, fields: dict[str, object]) -> dict[str, object]:
        """A job's fields for a formula, with the usual value for each number that it lacks."""
        usual = {it.name: it.ranks.usual for it in self.features if it.ranks is not None and it.ranks.seen}
        return fields | {name: value for name, value in usual.items() if fields.get(name) is None}

    def note_size(self, family: Family) -> None:
        if len(family.keys) > family.most and family not in self._full:
            self._full.append(family)

    def _make_room(self) -> None:
        while self._full:
            self.evicted += self._full.pop().evict()
            for family in self.families.values():
                for key in family.keys.values():
                    key.pairs.clear()


def name_of(value: str) -> str:
    """Of a category's key. Saved state has these names, so they never change."""
    if len(value) <= 16 and value.isascii() and "\0" not in value:
        return value
    data = value.encode()
    if len(data) <= 16 and b"\0" not in data:
        return value
    return data[:10].replace(b"\0", b" ").ljust(10).hex() + hashlib.blake2b(data, digest_size=5).hexdigest()
