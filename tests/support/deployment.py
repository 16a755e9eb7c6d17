"""One installation of the product on a broker: a configuration file, its own group and topics, workers."""

import os
import subprocess
import sys
from pathlib import Path

from confluent_kafka import (
    IsolationLevel,
    TopicPartition,
)

from tests.support.processes import wait_until
from tests.support.topics import Topics
from tests.support.workers import WorkerProcess

ROOT = Path(__file__).parents[2]
INPUTS = ("arrivals", "feedback", "forwarded")


class Deployment(Topics):
    """The test's own clients use `brokers`; `configure` may send the workers to another listener."""

    def __init__(self, brokers, directory):
        super().__init__(brokers)
        self.path = directory / f"{self.group}.toml"
        self.environment = {"POND_LISTEN": ""}
        self.inputs = INPUTS
        self.workers = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in self.workers:
            worker.kill()
        self.close()

    def configure(self, pools, partitions=2, kafka="", brokers=None):
        """Write the configuration. `pools` is TOML; `kafka` is more TOML that follows the [kafka] table."""
        self.path.write_text(
            f'[metrics]\nlisten = "${{POND_LISTEN}}"\n\n'
            f'[kafka]\nbrokers = "{brokers or self.brokers}"\ngroup = "{self.group}"\n'
            f"{f'partitions = {partitions}' if partitions else ''}\n{kafka}\n\n{pools}",
            encoding="utf-8",
        )
        return self

    def config(self):
        from streamer.config import parse_config

        text = self.path.read_text(encoding="utf-8")
        for name, value in self.environment.items():
            text = text.replace(f"${{{name}}}", value)
        return parse_config(text)

    def create_topics(self):
        from streamer.worker import create_missing_topics

        create_missing_topics(self.config())
        return self

    def start_worker(self, *options, program=("streamer",)):
        """Start `streamer run`, or another module that takes its arguments. Does not wait for it."""
        command = [sys.executable, "-m", *program, "run", "-c", self.path, "--log-format", "json", *options]
        log = self.path.with_suffix(f".worker-{len(self.workers)}.log")
        self.workers.append(WorkerProcess(command, log, {"PYTHONPATH": str(ROOT), **self.environment}))
        return self.workers[-1]

    def worker_logs(self):
        return "".join(f"--- worker {n}\n{worker.output[-5000:]}" for n, worker in enumerate(self.workers))

    def command(self, name, *options):
        """Run a command such as `inspect` on this configuration, to its end."""
        return subprocess.run(
            [sys.executable, "-m", "streamer", name, "-c", self.path, *options],
            env={**os.environ, **self.environment},
            capture_output=True,
            text=True,
            timeout=120,
        )

    def refusal(self, status=1):
        """The one line with which `streamer run` gives up."""
        run = self.command("run", "--log-format", "json")
        complaints = [line for line in run.stderr.splitlines() if not line.startswith("{")]
        assert (run.returncode, len(complaints), run.stdout) == (status, 1, ""), run.stderr
        return complaints[0]

    def settle(self, timeout=120):
        """Wait until the workers have committed past all input, and all that they wrote can be read."""
        wait_until(self._settled, "the workers to commit all their input", timeout)

    def _settled(self):
        assert any(worker.running for worker in self.workers), "no worker is running"
        # Offsets first: whatever their transactions forwarded then shows in the ends.
        committed = self.committed_offsets()
        topics = [name.removeprefix(self.topic("")) for name in self.listing()]
        ends = self.ends(*topics)
        if ends != self.ends(*topics, isolation=IsolationLevel.READ_COMMITTED):
            return False
        inputs = {self.topic(topic) for topic in self.inputs}
        behind = [(*part, committed.get(part, 0)) for part in ends if part[0] in inputs]
        behind = [(name, number, offset) for name, number, offset in behind if offset < ends[name, number]]
        # What is left of the forwarded topic may be markers and aborted records, which nobody commits past.
        return all(name == self.topic("forwarded") for name, *_ in behind) and not self._any_record(behind)

    def _any_record(self, positions):
        if not positions:
            return False
        consumer = self.new_consumer(**{"enable.partition.eof": True})
        try:
            consumer.assign([TopicPartition(*position) for position in positions])
            ends = consumer.consume(len(positions), 60)
            return len(ends) < len(positions) or not all(end.error() for end in ends)
        finally:
            consumer.close()
