"""A capacity: how many jobs a server can take."""

from streamer.limits.kind import Kind, Limit, PerServer, Terms

CAPACITY = Kind("capacity", highest_price=12.0, easing="one more job a slot {where}")


class Capacity(Limit, frozen=True, tag=CAPACITY.name):
    behaviour = CAPACITY

    limit: PerServer
    max_excess: PerServer | None = None

    @property
    def terms(self) -> Terms:
        return Terms(self.limit, self.max_excess)
