"""What a pool has learnt and how its limits stand, by name and in the user's units."""

from streamer.dispatch.summary.shapes import (
    Account,
    FeatureMeaning,
    Lift,
    PoolSummary,
    QueueState,
    RolloutState,
    Route,
    ServerState,
)
from streamer.dispatch.summary.whole import summarise

__all__ = [
    "Account",
    "FeatureMeaning",
    "Lift",
    "PoolSummary",
    "QueueState",
    "RolloutState",
    "Route",
    "ServerState",
    "summarise",
]
