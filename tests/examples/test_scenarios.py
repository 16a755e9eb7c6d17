"""Each example does what its comments promise."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from streamer import load_config
from streamer.lab import Columns, Playback, choose_pool, compare, load_world, read_log, world_of
from streamer.lab.worlds.best import best_rate

EXAMPLES = Path(__file__).parents[2] / "examples"


def pool_of(example):
    return choose_pool(load_config(EXAMPLES / example / "pond.toml"), None)


def world_in(example):
    return load_world(EXAMPLES / example / "scenario.toml", *pool_of(example))


def test_the_papers_optimum_and_figures_come_out():
    world = world_in("paper")
    assert best_rate(world, world.periods[0], np.array([1.0, 2.0])) == (pytest.approx(1.3725), True)
    summary = compare(world, ["paper"], range(8), cores=1).results["paper"]
    # About four standard errors of eight trials.
    assert summary.regret.end.mean == pytest.approx(323, abs=45)
    assert summary.balances["capacity"].curve.end.mean == pytest.approx(7, abs=10)
    assert summary.balances["budget"].curve.end.mean == pytest.approx(-35, abs=20)


def test_the_study_is_drawn(tmp_path, capsys):
    study = runpy.run_path(str(EXAMPLES / "paper" / "study.py"))["study"]
    study.__globals__.update(HORIZONS=[100, 400], FEATURED=400)
    study(trials=2, other_trials=2, plot=tmp_path / "study.svg")
    assert len(capsys.readouterr().out.splitlines()) == 5
    figure = (tmp_path / "study.svg").read_text("utf-8")
    assert all(text in figure for text in ("Fairness violation", "√T", "Explore-Then-Commit"))


def test_language_models_use_the_budget_and_beat_round_robin():
    results = compare(world_in("llm-routing"), ["adaptive", "round-robin"], range(1)).results
    adaptive = results["adaptive"]
    assert -0.03 * 150 < adaptive.balances["spend"].curve.end.mean <= 1
    assert adaptive.unassigned.mean < 0.001
    assert adaptive.reward.mean > results["round-robin"].reward.mean + 0.08


def test_support_tickets_keep_their_limits_and_nearly_reach_the_best_routing():
    summary = compare(world_in("support-tickets"), ["adaptive"], range(1)).results["adaptive"]
    assert summary.violation.end.mean < 20
    assert summary.peak.mean <= 60
    assert summary.unassigned.mean < 0.001
    assert summary.reward.mean > 0.77  # round robin earns 0.68, and the best routing 0.81


def test_the_tutoring_configuration_reads_its_log_and_gives_each_tutorial_its_share(tmp_path):
    rows = [f"{gender},{tutorial},{3 * tutorial}\n" for gender in (0, 1, -9) for tutorial in (1, 2, 3)]
    path = tmp_path / "tutoring.csv"
    path.write_text("gender,tutorial,quizScore\n" + "".join(rows))
    name, pool = pool_of("tutoring")
    log = read_log(path, pool, Columns("gender", "tutorial", "quizScore"))
    summary = compare(world_of(log, name, pool, Playback(10_000)), ["paper"], range(1)).results["paper"]
    assert log.rows == 6
    assert summary.score.mean == pytest.approx(0.6, abs=0.02)  # the best tutorial alone would give 0.9


def test_the_comparison_page_has_a_place_for_each_table():
    script = runpy.run_path(str(EXAMPLES / "compare.py"))
    page = (script["DOCS"] / "design" / "comparison.md").read_text("utf-8")
    for example in script["TRIALS"]:
        page = script["with_table"](page, example, [["policy", "regret"], ["new", example]], "Caption:")
    assert all(page.count(f"| new | {example} |") == 1 for example in script["TRIALS"])
    assert "| adaptive |" not in page
