import pytest

from streamer.config import parse_config
from streamer.lab import load_world

POOL = """
[pools.main]
job_types = ["small", "big"]
servers = ["east", "west"]
"""


@pytest.fixture
def make_pool():
    """Two types on two servers, and then any more TOML."""
    return lambda more="": parse_config(POOL + more).pools["main"]


@pytest.fixture
def make_world(tmp_path, make_pool):
    def make_world(scenario, more_config=""):
        path = tmp_path / "scenario.toml"
        path.write_text(scenario)
        return load_world(path, "main", make_pool(more_config))

    return make_world


@pytest.fixture
def config_path(tmp_path):
    path = tmp_path / "pond.toml"
    path.write_text(POOL + 'constraints.load = { kind = "capacity", limit = 1.5 }\n')
    return path


@pytest.fixture
def run(monkeypatch, capsys):
    """Run `streamer` in this process: its exit status, standard output and standard error."""
    from streamer.cli import main

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["streamer", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
