"""A budget: money, or any other cost that is known only once a job is done."""

from streamer.errors import ConfigError
from streamer.limits.kind import Kind, Limit, PerServer, Terms
from streamer.text import Amount, Positive, check_names, child, shown

BUDGET = Kind("budget", highest_price=8.0, easing="one more unit a slot {where}", is_money=True)


class Budget(Limit, frozen=True, tag=BUDGET.name):
    behaviour = BUDGET

    limit: PerServer
    cost: Amount | dict[str, PerServer] = {}
    max_cost: Positive | None = None
    shared: bool = False
    max_excess: PerServer | None = None

    @property
    def terms(self) -> Terms:
        return Terms(self.limit, self.max_excess, self.cost, self.max_cost, self.shared)

    def check(self, job_types: list[str], servers: list[str], path: str) -> None:
        super().check(job_types, servers, path)
        for key in ("limit", "max_excess"):
            if self.shared and isinstance(getattr(self, key), dict):
                raise ConfigError(f"{path}.{key}: a shared budget takes one number, not a table")
        if isinstance(self.cost, dict):
            check_names(self.cost, "job type", job_types, f"{path}.cost")
            for job_type, costs in self.cost.items():
                check_names(costs, "server", servers, child(f"{path}.cost", job_type))
            self._check_hard_costs(self.cost, job_types, servers, path)

    def _check_hard_costs(
        self, cost: dict[str, PerServer], job_types: list[str], servers: list[str], path: str
    ) -> None:
        """A hard budget must know what each job will cost before it sends the first."""
        for server in servers:
            if _covers(self.limit, server) and _covers(self.max_excess, server):
                for job_type in job_types:
                    if not _covers(cost.get(job_type), server):
                        pair = f"{shown(job_type)} on {shown(server)}"
                        raise ConfigError(f"{path}.cost: max_excess needs a cost for {pair}")


def _covers(per_server: object, server: str) -> bool:
    return server in per_server if isinstance(per_server, dict) else per_server is not None
