"""Traces as slots, and the picture."""

import random

import pytest

from streamer import Dispatcher
from streamer.demo import picture
from streamer.demo.scene import Camera
from streamer.demo.story import POOL, SLOTS, Story
from streamer.dispatch import summarise


@pytest.mark.parametrize(
    ("times", "arrivals"),
    [([1.7e9], [1]), ([1.7e9] * 5, [5]), ([0, 1, 2, 90], [3, 0, 0, 1]), ([1.7e9, 1.7e9 + 1e-6], [1, 1])],
)
def test_short_trace_keeps_its_shape(times, arrivals):
    assert Story.from_times(times).arrivals == arrivals


def test_long_trace_is_squeezed_whole_into_the_slots():
    chance = random.Random(1)
    story = Story.from_times(sorted(1.7e9 + chance.expovariate(1e-4) for _ in range(20_000)))
    assert (len(story.arrivals), sum(story.arrivals)) == (SLOTS, 20_000)


def test_limits_follow_the_traffic():
    quiet, busy = (
        Story([rate] * 9).config("127.0.0.1:9092", "g").pools[POOL].constraints for rate in (1, 100)
    )
    assert busy["spend"].limit == pytest.approx(100 * quiet["spend"].limit)
    assert busy["load"].limit["large"] == pytest.approx(100 * quiet["load"].limit["large"])


@pytest.mark.parametrize("jobs", [0, 30, 3_000_000])
@pytest.mark.parametrize("blocks", [True, False])
def test_picture_fits_a_terminal_of_80_by_24(jobs, blocks):
    story = Story([max(jobs // 300, 1)])
    dispatcher = Dispatcher(story.config("127.0.0.1:9092", "g"))
    dispatcher.handle({"kind": "arrival", "slot": 0, "counts": {"chat": jobs}})
    scene = Camera(story).take(summarise(dispatcher.pools[POOL]), jobs)

    text = picture.draw_live(scene, blocks).plain

    assert len(text.splitlines()) < 24 and max(map(len, text.splitlines())) <= 80
    assert f"{jobs:,} assigned" in text
    assert text.isascii() != blocks


def test_every_caption_is_two_lines_of_a_terminal():
    story = Story.steady()
    for caption in map(story.caption, range(SLOTS)):
        assert [len(line) <= 80 for line in caption.splitlines()] == [True, True]
