"""A CSV log of past jobs: the type of each, the server that did it and the reward that it earned.

Every row is either kept or counted under the reason why it was skipped.
"""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import orjson

from streamer.config import PoolConfig
from streamer.errors import ConfigError
from streamer.lab.readers.cells import AmbiguousNumber, DecimalMark, match_names, to_numbers
from streamer.lab.readers.tables import UNREADABLE, Sheet, read_table

_EXAMPLES = 3
_REWARDS_IN_EVENT = 1_000


class Columns(NamedTuple):
    type: str
    server: str
    reward: str


@dataclass(frozen=True)
class Skipped:
    reason: str
    rows: int
    first_line: int
    examples: list[str]

    def __str__(self) -> str:
        examples = ", ".join(repr(example[:40]) for example in self.examples)
        return f"{self.rows:,} with {self.reason} ({examples}; first on line {self.first_line})"


@dataclass(frozen=True)
class Log:
    rewards: dict[tuple[int, int], list[float]]  # by (type, server), in the user's unit and the file's order
    skipped: list[Skipped]

    @property
    def rows(self) -> int:
        return sum(map(len, self.rewards.values()))

    def summary(self) -> str:
        skipped = sum(group.rows for group in self.skipped)
        head = f"Rows: {self.rows:,} used, {skipped:,} skipped"
        return "\n  ".join([head, *map(str, self.skipped)])


def read_log(
    path: Path,
    pool: PoolConfig,
    columns: Columns,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
) -> Log:
    table = read_table(path, columns, [*pool.job_types, *pool.servers], encoding)
    type_column, server_column, reward_column = map(table.find, columns)
    types = _indexes(table, type_column, tuple(pool.job_types))
    servers = _indexes(table, server_column, tuple(pool.servers))
    low, high = sorted(pool.reward_range)

    kept = defaultdict(list)
    dropped = defaultdict(list)
    numbers = _numbers(table, reward_column, decimal)
    for row, job_type, server, reward in zip(table.rows, types, servers, numbers, strict=True):
        if any(row.cells[len(table.header) :]):
            dropped["more cells than the header"].append((row.line, table.separator.join(row.cells)))
        elif job_type is None:
            dropped["an unknown job type"].append((row.line, row.cell(type_column)))
        elif server is None:
            dropped["an unknown server"].append((row.line, row.cell(server_column)))
        elif reward is None:
            dropped["no number for a reward"].append((row.line, row.cell(reward_column)))
        elif not low <= reward <= high and pool.out_of_range != "clamp":
            dropped["a reward outside reward_range"].append((row.line, row.cell(reward_column)))
        else:
            kept[job_type, server].append(min(max(reward, low), high))

    log = Log(dict(sorted(kept.items())), [_skipped(reason, rows) for reason, rows in dropped.items()])
    if not log.rows:
        raise ConfigError(f"{path} has no usable row: " + "; ".join(map(str, log.skipped)))
    return log


def teaching_events(log: Log, name: str, pool: PoolConfig) -> list[bytes]:
    """The log as reward events that name a type and a server, and so only teach."""
    events = []
    for (job_type, server), rewards in log.rewards.items():
        head = {
            "kind": "reward",
            "pool": name,
            "type": pool.job_types[job_type],
            "server": pool.servers[server],
        }
        for start in range(0, len(rewards), _REWARDS_IN_EVENT):
            events.append(orjson.dumps(head | {"rewards": rewards[start : start + _REWARDS_IN_EVENT]}))
    return events


def _indexes(table: Sheet, column: int, names: tuple[str, ...]) -> list[int | None]:
    cells = table.column(column)
    matches = match_names(cells, names)
    garbled = [cell for cell, index in matches.items() if index is None and UNREADABLE in cell]
    if garbled and not all(name.isascii() for name in names):
        raise table.error(column, garbled[0], "is not UTF-8; give the file's --encoding, such as cp1252")
    return [matches[cell] for cell in cells]


def _numbers(table: Sheet, column: int, decimal: DecimalMark | None) -> list[float | None]:
    try:
        # Spreadsheets write semicolons where the comma is the decimal mark.
        return to_numbers(table.column(column), decimal, point_is_usual=table.separator != ";")
    except AmbiguousNumber as error:
        problem = "has a decimal or a thousands mark; give --decimal point or --decimal comma"
        raise table.error(column, error.cell, problem) from error


def _skipped(reason: str, rows: list[tuple[int, str]]) -> Skipped:
    examples = list(dict.fromkeys(cell for _, cell in rows))[:_EXAMPLES]
    return Skipped(reason, len(rows), rows[0][0], examples)
