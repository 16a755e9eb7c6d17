"""Problems to test with, and a simulated world that drives a policy and keeps its own books."""

import numpy as np

from streamer.policy import Adaptive, Constraint, Paper, Policy, Problem, fluid
from tests.limits import kinds

REWARDS = np.array([[0.5, 0.6, 0.1, 0.2], [0.2, 0.6, 0.5, 0.2]])
RATES = np.array([1.0, 2.0])
CAPACITY = np.array([0.85, 0.85, 0.8, 0.8])
SHARE = np.array([0.25, 0.25, 0.2, 0.2])
COST = np.array([[2, 2, 2, 2], [4, 4, 4, 3.5]])
BUDGET = np.array([3, 3, 2.5, 2.5])
BOTH = [Adaptive(), Paper(horizon=10_000)]


def rule(kind, limit, *, cost=np.nan, max_excess=np.inf, shared=False, name=None):
    """A constraint, still to be given its pool's shape."""

    def build(types, servers):
        return Constraint(
            name or kind.name,
            kind,
            np.full(servers, limit, float),
            np.full(servers, max_excess, float),
            np.full((types, servers), cost, float),
            shared,
        )

    return build


def pool(types, servers, *rules, settings=None):
    """`types` and `servers` are names, or how many."""
    types = tuple(f"t{i}" for i in range(types)) if isinstance(types, int) else tuple(types)
    servers = tuple(f"s{j}" for j in range(servers)) if isinstance(servers, int) else tuple(servers)
    constraints = tuple(build(len(types), len(servers)) for build in rules)
    return Problem(types, servers, constraints, settings or Adaptive())


def example(settings=None, volume=1, money=1, max_excess=np.inf):
    """The paper's synthetic example."""
    return pool(
        2,
        4,
        rule(kinds.CAPACITY, CAPACITY * volume, max_excess=max_excess),
        rule(kinds.MIN_SHARE, SHARE),
        rule(kinds.BUDGET, BUDGET * volume * money, cost=COST * money),
        settings=settings,
    )


def best_rate(problem, rates, rewards):
    rates = np.array(rates, float)
    return fluid.solve(rates, np.array(rewards), *fluid.constraints_of(problem, rates.sum())).value


class World:
    def __init__(self, problem, rewards=REWARDS, seed=0, noise=None):
        """Rewards are coin flips, or normal with the standard deviation `noise`."""
        self.policy = Policy(problem, seed)
        self.rewards = np.array(rewards, float)
        self.random = np.random.default_rng(seed)
        self.noise = noise
        self.history = []  # for each slot, N x (M + 2) jobs

    def run(self, slots, rates):
        """Poisson traffic. Returns slots x N x (M + 2) jobs."""
        return self.play(self.random.poisson(rates, (slots, len(self.rewards))))

    def run_example(self, slots=10_000):
        return self.play(self.random.geometric(1 / RATES, (slots, 2)))

    def play(self, arrivals):
        for counts in arrivals:
            if self.history:
                self.policy.advance(1)
            self.history.append(self.serve(counts))
        return np.array(self.history[-len(arrivals) :])

    def serve(self, counts):
        sent = self.policy.split(np.array(counts)).copy()
        for type, row in enumerate(sent[:, :-2].tolist()):
            for server, count in enumerate(row):
                if count:
                    self.reward(type, server, count)
        return sent

    def reward(self, type, server, count):
        mean = self.rewards[type, server]
        if self.noise is None:
            total = squares = self.random.binomial(count, mean)
        else:
            rewards = self.random.normal(mean, self.noise, count).clip(0, 1)
            total, squares = rewards.sum(), rewards @ rewards
        self.policy.learn(type, server, count, total, squares)

    def regret(self, sent, problem=None):
        jobs = sent[:, :, :-2]
        best = best_rate(problem or self.policy.problem, jobs.sum(axis=2).mean(axis=0), self.rewards)
        return best * len(sent) - (jobs * self.rewards).sum()


def load(sent):
    """Slots x M jobs."""
    return sent[:, :, :-2].sum(axis=1)


def shares(sent):
    return load(sent).sum(axis=0) / load(sent).sum()


def example_balance(sent, volume=1):
    """Slots x 3 x M: the example's cumulative excess."""
    jobs = load(sent)
    spend = (sent[:, :, :-2] * COST).sum(axis=1)
    excess = [
        jobs - CAPACITY * volume,
        jobs.sum(axis=1, keepdims=True) * SHARE - jobs,
        spend - BUDGET * volume,
    ]
    return np.stack(excess, axis=1).cumsum(axis=0)


def backlog(used, limit):
    """Slots x M: work sent less capacity so far, never below 0."""
    excess = np.cumsum(used - limit, axis=0)
    return excess - np.minimum(np.minimum.accumulate(excess), 0)


def per_server(*values):
    return np.array(values, float)
