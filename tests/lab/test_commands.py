import json

import pytest

from streamer.lab.trials.contenders import POLICIES

COLUMNS = ["--type-column", "size", "--server-column", "team", "--reward-column", "score"]


@pytest.fixture
def simulate(run, config_path):
    scenario = config_path.with_name("scenario.toml")
    scenario.write_text("slots = 200\narrivals.rate = 1\nrewards.mean = { small = 0.5, big = 0.9 }")
    return lambda *options: run("simulate", scenario, "-c", config_path, "--trials", 2, *options)


@pytest.fixture
def replay(run, config_path):
    def replay(rows, *options):
        log = config_path.with_name("log.csv")
        log.write_text("size,team,score\n" + rows)
        return run("replay", log, "-c", config_path, *COLUMNS, "--trials", 2, "--slots", 1000, *options)

    return replay


def test_simulate_shows_regret_beside_violation_for_five_policies(simulate):
    status, out, _ = simulate()
    header, *rows = out.split("\n\n")[1].splitlines()
    assert (status, header.split()) == (0, ["policy", "reward", "regret", "violation", "peak"])
    assert [(row.split()[0], row.count("±")) for row in rows] == [(policy, 4) for policy in POLICIES]


def test_simulate_as_json_repeats_with_its_seed(simulate):
    first, again, other = (simulate("--json", "--policy", "paper", "--seed", n)[1] for n in (1, 1, 2))
    assert first == again
    assert json.loads(first)["policies"] != json.loads(other)["policies"]
    (result,) = json.loads(first)["policies"].values()
    assert result["regret"]["mean"] == pytest.approx(0, abs=1e-6)  # the servers are alike
    assert result["constraints"]["load"].keys() == {"server", "mean", "margin"}


def test_simulate_draws_every_policy(simulate, tmp_path):
    assert simulate("--plot", tmp_path / "figure.svg")[0] == 0
    figure = (tmp_path / "figure.svg").read_text()
    assert all(label in figure for label in ("Regret", "Violation", *POLICIES))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--policy", "adaptve"], "adaptive"),
        (["--pool", "mian"], "main"),
        (["--plot", "figure.doc"], ".png"),
        (["--plot", "absent/figure.png"], "no folder absent"),
    ],
)
def test_wrong_options_are_refused_before_any_trial(simulate, options, message):
    status, out, error = simulate(*options)
    assert (status, out) == (2, "")
    assert message in error


def test_replay_corrects_the_bias_that_rejection_keeps(replay):
    # Half of the jobs are big, and only those earn. East is better, and was given mostly small jobs.
    rows = "small,east,0.2\n" * 90 + "small,west,0\n" * 10 + "big,east,1\n" * 10 + "big,west,0\n" * 90

    def reward(*options):
        return json.loads(replay(rows, "--json", "--policy", "adaptive", *options)[1])["policies"]["adaptive"]

    assert reward()["reward"]["mean"] == pytest.approx(0.5 * 0.2 + 0.5 * 1, abs=0.03)
    assert reward("--method", "rejection")["reward"]["mean"] == pytest.approx(0.9 * 0.2 + 0.1 * 1, abs=0.03)


@pytest.mark.parametrize("method", ["corrected", "rejection"])
def test_replay_tells_of_skipped_rows_and_thin_pairs(replay, method):
    rows = "small,east,0.5\n" * 30 + "small,west,0.5\n" * 30 + "big,west,0.5\n" + "big,north,1\n" * 2
    status, out, error = replay(rows, "--method", method, "--slots", 200)
    assert status == 0
    assert "Rows: 61 used, 2 skipped\n  2 with an unknown server ('north'; first on line 63)" in out
    assert out.count("0.500 ± 0.000") == len(POLICIES)
    assert error.splitlines() == [
        "warning: 'big' on 'east' has 0 rows, so no policy may choose it",
        "warning: 'big' on 'west' has 1 row, so its mean is uncertain",
    ]


@pytest.mark.parametrize("method", ["corrected", "rejection"])
def test_replay_counts_the_jobs_that_a_hard_limit_turns_away(replay, config_path, method):
    config_path.write_text(config_path.read_text().replace("limit = 1.5", "limit = 0, max_excess = 50"))
    out = replay("small,east,1\nbig,west,0\n", "--json", "--policy", "paper", "--method", method)[1]
    assert json.loads(out)["policies"]["paper"]["unassigned"]["mean"] == 0.9


def test_simulate_shows_no_reward_where_no_job_was_assigned(simulate, config_path):
    config_path.write_text(config_path.read_text().replace("limit = 1.5", "limit = 0, max_excess = 0"))
    row = simulate("--policy", "adaptive")[1].splitlines()[3].split()
    assert (row[1], row[-1]) == ("none", "100.00%")


def test_replay_at_a_higher_rate_meets_the_limits(replay):
    rows = "small,east,1\nsmall,west,0\n"
    result = json.loads(replay(rows, "--json", "--policy", "adaptive", "--rate", 2.5)[1])
    assert result["policies"]["adaptive"]["reward"]["mean"] == pytest.approx(1.5 / 2.5, abs=0.02)
