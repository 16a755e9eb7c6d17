"""A pool's life: its clock, its arrivals, its open jobs and their feedback."""

from streamer.pool.feedback.endings import recount_places
from streamer.pool.handlers import HANDLERS
from streamer.pool.jobs.waiting import line_up, tick
from streamer.pool.ledger import Bill, Entry, OpenAssignment
from streamer.pool.names import Names
from streamer.pool.notices import why_suspect
from streamer.pool.pool import Host, Pool
from streamer.pool.problem import by_server, problem_of
from streamer.pool.scale import Scale
from streamer.pool.shelf import Kept, ShelfChanges
from streamer.pool.short_ways import learn_whole_reward, place_lone_job
from streamer.pool.time.clock import Clock

__all__ = [
    "HANDLERS",
    "Bill",
    "Clock",
    "Entry",
    "Host",
    "Kept",
    "Names",
    "OpenAssignment",
    "Pool",
    "Scale",
    "ShelfChanges",
    "by_server",
    "learn_whole_reward",
    "line_up",
    "place_lone_job",
    "problem_of",
    "recount_places",
    "tick",
    "why_suspect",
]
