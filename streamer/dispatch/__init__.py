"""The one door to the pools: a record goes in and outputs come out, with no Kafka, clock or thread."""

from streamer.dispatch.dispatcher import Dispatcher
from streamer.dispatch.door import Door, Elsewhere
from streamer.dispatch.summary import PoolSummary, summarise
from streamer.dispatch.tally import Tally

__all__ = ["Dispatcher", "Door", "Elsewhere", "PoolSummary", "Tally", "summarise"]
