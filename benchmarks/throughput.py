"""Records a second through a backlog on one partition: the worker, the bare loop and Quix Streams."""

import subprocess
import sys
from pathlib import Path

from benchmarks import rig
from benchmarks.report import in_turns, show, show_ratio
from benchmarks.workload import pool_text
from tests.support.deployment import ROOT

JOBS = 1_000_000
QUIX = "quixstreams==3.28.1"


def _quix_python() -> Path:
    """Quix Streams pins its own confluent-kafka, so it cannot share our environment."""
    python = ROOT / ".cache" / "quix" / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
    subprocess.run(
        [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", QUIX], check=True
    )
    return python


def run(brokers: str, rounds: int) -> None:
    pools, quix_python = pool_text(), _quix_python()
    with rig.deployment(brokers, pools) as inputs:
        records = rig.preload(inputs, range(JOBS))

        def bare() -> float:
            with rig.deployment(brokers, pools, reading=inputs) as site, rig.bare_loop(site):
                return rig.records_a_second(site, inputs, records)

        def quix() -> float:
            with rig.deployment(brokers, pools, reading=inputs) as site:
                topics = inputs.topic("arrivals"), inputs.topic("feedback"), site.topic("assignments")
                script = Path(__file__).with_name("quix_counter.py")
                with rig.process(
                    site, quix_python, script, brokers, site.group, site.path.parent / "state", *topics
                ):
                    return rig.records_a_second(site, inputs, records // 3)  # enough to tell

        bare()  # warms up the broker's JVM
        rates = in_turns(rounds, bare=bare, worker=lambda: rig.worker_rate(inputs, records, pools), quix=quix)
    show("Worker", rates["worker"], "records/s")
    show("Bare loop", rates["bare"], "records/s")
    show_ratio("  ratio (must reach 0.33, goal 0.5)", rates["worker"], rates["bare"])
    show("Quix Streams", rates["quix"], "records/s")
    show_ratio("  ratio (must reach 2, goal 5)", rates["worker"], rates["quix"])
