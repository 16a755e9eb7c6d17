"""The pytest fixtures.

pytest loads this in every run wherever the package is installed, so it imports nothing else until a test
asks for a fixture. The wheel has it at the top level, clear of any module of the user's called `streamer`.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from streamer.testing import Installation


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("pond-streamer").addoption(
        "--pond-brokers",
        metavar="HOST:PORT",
        default=os.environ.get("POND_TEST_BROKERS"),
        help="A Kafka for the `pond` fixture, in place of a container. Default: $POND_TEST_BROKERS.",
    )


@pytest.fixture(scope="session")
def pond_brokers(pytestconfig: pytest.Config) -> Iterator[str]:
    """The address of a Kafka for tests: that of --pond-brokers, or else of a container."""
    if brokers := pytestconfig.getoption("pond_brokers"):
        yield brokers
        return

    from streamer import ConfigError
    from streamer.testing import NO_KAFKA, docker_host, kafka_container

    try:
        host, problem = docker_host(), NO_KAFKA
    except ConfigError as error:
        host, problem = None, str(error)
    if host is None:
        pytest.fail(problem, pytrace=False)
    with kafka_container(host) as brokers:
        yield brokers


@pytest.fixture
def pond(pond_brokers: str, tmp_path: Path) -> Iterator[Callable[..., Installation]]:
    """`pond("pond.toml")` starts a worker on that configuration, with topics of the test's own."""
    from streamer.testing import Installation

    def start(path: str | os.PathLike[str], *, keep_names: bool = False, registry: str = "") -> Installation:
        site = stack.enter_context(Installation(pond_brokers, tmp_path))
        stack.callback(lambda: print(site.worker_logs()))  # pytest shows this if the test failed
        site.load(path, keep_names=keep_names, registry=registry).start_worker().wait_ready()
        return site

    with ExitStack() as stack:
        yield start
