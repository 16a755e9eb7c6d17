"""Jobs and servers as the model sees them."""

from typing import ClassVar, Final

from mypy_extensions import mypyc_attr

from streamer.model.index_map import IndexMap
from streamer.rows import Row, Store

_RECENT_JOBS: Final = 250  # for each server: the jobs of a type that its recent routing shows
_NO_FIELDS: Final[dict[str, object]] = {}


@mypyc_attr(acyclic=True)
class Context:
    """What is known of a job before it is sent. It never changes, so jobs that are alike may share one."""

    def __init__(self, type: int, values: list[object], sizes: list[float], is_retry: bool) -> None:
        self.type = type
        self.values = values  # by feature: a float, text, a list of words, or None
        self.sizes = sizes  # by constraint: what the job counts as
        self.is_retry = is_retry
        self.fields = _NO_FIELDS  # by name, as formulas read them


class Route(Row):
    """The counts of one job type on one server. `inspect` and the paper's policy read them."""

    FIELDS: ClassVar[tuple[str, ...]] = (
        "sent", "pending", "rewards", "reward_sum", "failures", "weight", "total", "squares",
        "recent", "recent_at", "barred",
    )  # fmt: skip

    def __init__(self, store: Store, job_type: str, server: str) -> None:
        self.sent = 0
        self.pending = 0
        self.rewards = 0  # of jobs that we sent, with those that failed
        self.reward_sum = 0.0
        self.failures = 0
        # The rewards that first tries have taught: their number, their sum and the sum of their squares.
        self.weight = 0.0
        self.total = 0.0
        self.squares = 0.0
        self.recent = 0.0  # jobs, as of the time when the type had had `recent_at`
        self.recent_at = 0.0
        self.barred = 0  # jobs that could not have come here
        super().__init__(store, ("route", job_type, server))

    def recent_jobs(self, jobs_of_type: float, servers: int) -> float:
        age = (jobs_of_type - self.recent_at) / (_RECENT_JOBS * servers)
        return self.recent / (1.0 + age * (1.0 + age * (0.5 + age / 6.0)))  # near enough to exp(-age)

    def add_evidence(self, weight: float, total: float, squares: float) -> None:
        self.weight = max(self.weight + weight, 0.0)
        self.total = min(max(self.total + total, 0.0), self.weight)
        self.squares = min(max(self.squares + squares, 0.0), self.total)
        self.touch()

    def keep_evidence(self, most: float) -> None:
        if self.weight > most:
            lost = most / self.weight - 1.0
            self.add_evidence(lost * self.weight, lost * self.total, lost * self.squares)


class Server(Row):
    FIELDS: ClassVar[tuple[str, ...]] = ("is_available", "pending", "handed_over", "record", "tried_at")

    def __init__(self, store: Store, name: str, index: int, job_types: list[str]) -> None:
        self.name = name
        self.index = index
        self.attributes: dict[str, object] = {"name": name}
        self.rank = index  # in the order that servers joined
        self.number = index  # what ties go by; unlike the index, a restore keeps it
        self.traits: list[str] = []  # the attributes' values that are learnt from
        self.pauses: list[tuple[str, dict[str, object]]] = []  # each a type or "", and features' values
        self.is_retired = False
        self.is_available = True
        self.pending = 0
        self.handed_over = 0  # jobs that it did not do, less others' that it did
        self.tried_at = 0.0  # by the jobs that the pool has sent
        self.record = 0.0  # how many of those its record spanned then, with any that were taught
        self.prices = 0.0  # of the job in the policy's choice with this number
        self.priced_in = -1
        self._job_types = job_types
        self.routes: IndexMap[Route] = IndexMap()  # by type, once used
        super().__init__(store, ("server", name))

    def extend_record(self, jobs_sent: float, more: float) -> None:
        self.record += more + (jobs_sent - self.tried_at if self.record else 0.0)
        self.tried_at = jobs_sent
        self.touch()

    def hand_over(self, count: int) -> None:
        self.handed_over += count
        self.touch()

    def route(self, job_type: int) -> Route:
        route = self.routes.get(job_type)
        if route is None:
            route = Route(self.store, self._job_types[job_type], self.name)
            self.routes.put(job_type, route)
            route.touch()
        return route


@mypyc_attr(acyclic=True)
class Attempt:
    """Jobs that are alike, sent to one server at one time, and what has been assumed of them so far.

    An imputed outcome is a weight for each job: of a success if above 0, and of a failure if below.
    """

    def __init__(self, context: Context, server: Server, count: int, tick: int) -> None:
        self.context = context
        self.server = server
        self.count = count
        self.tick = tick
        self.imputed_reward = 0.0
        self.imputed_served = 0.0
        self.is_answered = False  # its server has said that it is done
