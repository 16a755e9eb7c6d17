"""The default policy beside Vowpal Wabbit, on tables that have every server's result.

    python examples/real_data.py yelp.csv=0.3 mmlu.csv.gz=0.3

The number is the limit: a budget, as a share of what the best server would cost; or, in a table without
costs, the share of the jobs that each server can take. docs/design/comparison.md gives the method.
"""

import math
from bisect import bisect
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Annotated

import numpy as np
import orjson
import typer
from msgspec.structs import replace as changed

from streamer.config import parse_config
from streamer.errors import ConfigError
from streamer.lab import Columns, Playback, read_log, world_of
from streamer.lab.readers.cells import to_label
from streamer.lab.readers.tables import read_table
from streamer.lab.rivals.rival import Rival
from streamer.lab.trials.contenders import new_dispatcher
from streamer.lab.trials.trial import Trial
from streamer.lab.worlds.best import best_rate

JOBS_A_SLOT, DELAY = 10, 5
LEEWAY = 1.01  # of the limit, which Vowpal Wabbit may use
SQUARE_CB, BINS = "--cb_explore_adf --squarecb -q ja --quiet", 5
# Vowpal Wabbit gets the best of these on each table. A price is the reward that a job's allowance is worth.
PRICES, GREEDS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1), (100, 1000)


class VowpalWabbit(Rival):
    """SquareCB. It has no limits of its own, so it pays a price for cost, and sees only servers with room."""

    def __init__(self, world, seed, log, price, greed):
        import vowpalwabbit

        super().__init__(world, seed)
        self._model = vowpalwabbit.Workspace(f"{SQUARE_CB} --gamma_scale {greed}")
        period, self._is_shared = world.periods[0], world.schedule.rules[0].shared
        self._uses = (period.weights[0] / period.limits[0, 0] * JOBS_A_SLOT).tolist()  # in jobs' allowances
        self._price, self._jobs, self._used = price, 0, [0.0] * len(world.pool.servers)
        self._edges = {
            name: np.quantile([job.features.get(name, 0) for job in log.jobs], np.arange(1, BINS) / BINS)
            for name, kind in world.pool.features.items()
            if kind == "number"
        }
        self._asked = {}

    def choose(self, job, servers):
        self._jobs += 1
        uses = self._uses[self.types[job["type"]]]
        spent = [sum(self._used)] * len(uses) if self._is_shared else self._used
        with_room = [server for server in servers if spent[server] + uses[server] <= LEEWAY * self._jobs]
        servers = with_room or [min(servers, key=lambda server: spent[server] + uses[server])]
        lines = [f"shared |j {self._words(job)}", *(f"|a s{server}" for server in servers)]
        odds = self._model.predict(lines)
        (place,) = self.chance.choices(range(len(servers)), odds)
        self._asked[job["id"]] = lines, place, odds[place]
        self._used[servers[place]] += uses[servers[place]]
        return servers[place]

    def learn(self, job, server, score):
        lines, place, chance = self._asked.pop(job["id"])
        loss = self._price * self._uses[self.types[job["type"]]][server] - score
        lines[1 + place] = f"0:{loss}:{chance} {lines[1 + place]}"
        self._model.learn(lines)

    def _words(self, job):
        words = [kind := f"t{self.types[job['type']]}"]
        for name, value in job.get("features", {}).items():
            label = bisect(self._edges[name], value) if name in self._edges else value
            word = f"{name}={label}".encode().hex()  # whatever it holds, this is one word
            words += word, f"{kind}_{word}"
        return " ".join(words)


def load(path, share):
    """The table's log, and a world that plays each of its rows once, in a random order."""
    sheet = read_table(path)
    columns = [title.partition(":") for title in sheet.header]
    types = {to_label(cell) for cell in sheet.column(sheet.find("type"))} if sheet.has("type") else {"job"}
    names = {"job_types": sorted(filter(None, types))}
    names["servers"] = [name for prefix, _, name in columns if prefix == "reward"]
    lines = ["[pools.table]", *(f"{key} = {_toml(value)}" for key, value in names.items())]
    lines += [
        f'features.{_toml(name)} = "{kind}"' for kind, _, name in columns if kind in ("number", "category")
    ]
    lines += ["[pools.table.constraints.limit]"]

    def pool_with(*more):
        return parse_config("\n".join([*lines, *more])).pools["table"]

    log = read_log(path, pool_with('kind = "budget"', "limit = 1"), Columns())
    if log.budget:
        rewards, costs = np.array([_means(log, server) for server in range(len(names["servers"]))]).T
        guesses = [f"cost.{_toml(name)} = {cost}" for name, cost in zip(names["servers"], costs, strict=True)]
        limit = share * costs[rewards.argmax()] * JOBS_A_SLOT
        pool = pool_with('kind = "budget"', "shared = true", f"limit = {limit}", *guesses)
    else:
        pool = pool_with('kind = "capacity"', f"limit = {share * JOBS_A_SLOT}")
    playback = Playback(math.ceil(log.rows / JOBS_A_SLOT), JOBS_A_SLOT, delay=DELAY)
    return log, world_of(log, "table", pool, playback)


def _toml(value):
    return orjson.dumps(value).decode()


def _means(log, server):
    outcomes = [job.outcomes[server] for job in log.jobs if server in job.outcomes]
    return fmean(outcome.reward for outcome in outcomes), fmean(outcome.cost or 0 for outcome in outcomes)


def play(world, dispatcher, seed):
    """The mean reward, and the share of the limit that was used."""
    history = Trial(world, dispatcher, seed).play()
    jobs = np.bincount(history.sent[2::4])
    used = sum(history.spent["limit"]) if world.reported_costs else jobs.max()
    return fmean(history.scores), used / world.periods[0].limits[0, 0] / world.slots


def ours(world, seeds, with_features=True):
    seen = world if with_features else replace(world, pool=changed(world.pool, features={}))
    return [play(world, new_dispatcher(seen, "adaptive", seed), seed) for seed in seeds]


def theirs(world, seeds, log):
    """The settings that did best in hindsight, of the three that did best in the first trial."""

    @cache
    def run(settings, seed):
        return play(world, VowpalWabbit(world, seed, log, *settings), seed)

    def merit(trials):
        reward, used = np.mean(trials, axis=0)
        return round(used, 2) <= LEEWAY, reward

    choices = product(PRICES if log.budget else [0], GREEDS)
    finalists = sorted(choices, key=lambda settings: merit([run(settings, seeds[0])]))[-3:]
    return max(([run(settings, seed) for seed in seeds] for settings in finalists), key=merit)


def best_split(world):
    """One split for all jobs, chosen in hindsight."""
    period = world.periods[0]
    mix = period.rates / period.rates.sum()
    averaging = np.tile(mix, (len(mix), 1))
    blind = replace(period, scores=averaging @ period.scores, weights=averaging @ period.weights)
    return best_rate(world, blind, mix * JOBS_A_SLOT)[0] / JOBS_A_SLOT


def cell(trials):
    reward, used = np.mean(trials, axis=0)
    return f"{reward:.3f} ({used:.1%})"


def main(
    tables: Annotated[list[str], typer.Argument(metavar="TABLE=LIMIT...")],
    trials: Annotated[int, typer.Option(min=1)] = 3,
    vowpal_wabbit: Annotated[bool, typer.Option(help="It needs the `bench` extra.")] = True,
):
    print("| Table | Jobs | Limit | Best fixed split | Vowpal Wabbit | `adaptive` | Without features |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for table in tables:
        path, _, share = table.rpartition("=")
        try:
            log, world = load(Path(path), float(share))
        except (ValueError, ConfigError) as error:
            raise typer.BadParameter(f"{table}: {error}") from None
        seeds = range(trials)
        row = [
            Path(path).name.split(".")[0],
            f"{log.rows:,}",
            f"{float(share):.0%}",
            f"{best_split(world):.3f}",
        ]
        row.append(cell(theirs(world, seeds, log)) if vowpal_wabbit else "")
        row += cell(ours(world, seeds)), cell(ours(world, seeds, with_features=False))
        print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    typer.run(main)
