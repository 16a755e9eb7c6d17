"""What will happen to a job on each server: its encoding, the regression, delay and health."""

from streamer.model.averaging import FEW, GROWTH, LONG_RUN, NEGLIGIBLE, SHORT_RUN, WILD, was_wild
from streamer.model.chance import tie_break
from streamer.model.costs import Costs
from streamer.model.delays import DelayTable, bin_of
from streamer.model.encoding.keys import PAIR, Key
from streamer.model.encoding.ranks import Ranks
from streamer.model.encoding.traits import MOST_TRAITS, traits_in
from streamer.model.encoding.words import words_in
from streamer.model.forecast import OPTIMISM, Forecast
from streamer.model.health.segments import FAILING, OVERDUE, SILENT, WELL, Segment
from streamer.model.health.trouble import Trouble, trouble_of
from streamer.model.jobs import Attempt, Context, Route, Server
from streamer.model.learning import (
    hand_to,
    note_done,
    note_failure,
    note_reward,
    note_sent,
    note_timeout,
    recall,
    review,
    teach,
)
from streamer.model.measures import Measure
from streamer.model.model import Model
from streamer.model.odds import logistic, logit
from streamer.model.outcome import Noise, Outcome
from streamer.model.regression import SHARED
from streamer.model.settings import ModelSettings

__all__ = [
    "FAILING",
    "FEW",
    "GROWTH",
    "LONG_RUN",
    "MOST_TRAITS",
    "NEGLIGIBLE",
    "OPTIMISM",
    "OVERDUE",
    "PAIR",
    "SHARED",
    "SHORT_RUN",
    "SILENT",
    "WELL",
    "WILD",
    "Attempt",
    "Context",
    "Costs",
    "DelayTable",
    "Forecast",
    "Key",
    "Measure",
    "Model",
    "ModelSettings",
    "Noise",
    "Outcome",
    "Ranks",
    "Route",
    "Segment",
    "Server",
    "Trouble",
    "bin_of",
    "hand_to",
    "logistic",
    "logit",
    "note_done",
    "note_failure",
    "note_reward",
    "note_sent",
    "note_timeout",
    "recall",
    "review",
    "teach",
    "tie_break",
    "traits_in",
    "trouble_of",
    "was_wild",
    "words_in",
]
