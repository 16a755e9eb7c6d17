"""The kinds that a configuration may name. A new kind is a file of its own, and a word here."""

from typing import get_args

from streamer.limits.budget import Budget
from streamer.limits.capacity import Capacity
from streamer.limits.in_flight import InFlight
from streamer.limits.kind import Kind
from streamer.limits.shares import MaxShare, MinShare

AnyLimit = Capacity | MinShare | MaxShare | Budget | InFlight
KINDS_OF_LIMIT: dict[str, Kind] = {limit.behaviour.name: limit.behaviour for limit in get_args(AnyLimit)}
