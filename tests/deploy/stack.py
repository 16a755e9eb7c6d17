"""The Compose stack's own commands and configuration, run as local processes on loopback."""

import json
import os
import re
import urllib.error
import urllib.parse
import urllib.request
import uuid

import yaml

from tests.deploy.files import (
    BIN,
    DEPLOY,
    SERVICES,
    filled_in,
    image_setting,
    on_the_host,
    prometheus_tool,
    read_yaml,
    run,
)
from tests.support.processes import LOOPBACK, free_port, spawn
from tests.support.workers import WorkerProcess

_HTTP = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def command_of(service):
    """As Docker would put it together, with each mounted path turned into the file behind it."""
    program, *entry = SERVICES[service].get("entrypoint") or json.loads(image_setting("ENTRYPOINT"))
    words = [*entry, *SERVICES[service]["command"]]
    return [BIN / program, *(on_the_host(service, word) or word for word in words)]


class Stack:
    """Only what Compose's network would provide differs: addresses, and a group of the test's own."""

    def __init__(self, brokers, directory):
        self._directory = directory
        self._environment = {"POND_BROKERS": brokers, "POND_GROUP": f"pond-{uuid.uuid4().hex[:8]}"}
        assert SERVICES["worker"]["environment"].keys() == {*self._environment, "POND_LISTEN"}
        self._prometheus = f"{LOOPBACK}:{free_port()}"
        self._page = f"{LOOPBACK}:{free_port()}"
        self._processes = []
        self.workers = []

    def create_topics(self):
        run(*command_of("topics"), env=self._environment_without_http())

    def start_worker(self):
        log = self._directory / f"worker-{len(self.workers)}.log"
        self.workers.append(WorkerProcess(command_of("worker"), log, self._environment))

    def start_traffic(self):
        self.traffic = self._start("traffic", command_of("traffic"), env=self._environment_without_http())

    def start_page(self):
        *command, listen = command_of("page")
        assert SERVICES["page"]["ports"][0].endswith(listen.removeprefix("0.0.0.0"))
        self._start("page", [*command, self._page], env=self._environment_without_http())

    def page(self, pool):
        """Empty while it is starting."""
        try:
            with _HTTP.open(f"http://{self._page}/?pool={pool}", timeout=60) as response:
                return response.read().decode()
        except urllib.error.URLError as error:
            assert isinstance(error.reason, ConnectionError), error
            return ""

    def log(self, name):
        return (self._directory / f"{name}.log").read_text()

    def start_prometheus(self):
        """With the shipped rules, a faster pace, and a list of the workers in place of Compose's DNS."""
        config = read_yaml(DEPLOY / "prometheus/prometheus.yml")
        config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
        config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
        (job,) = config["scrape_configs"]
        del job["dns_sd_configs"]
        job["static_configs"] = [{"targets": [worker.address for worker in self.workers]}]
        (self._directory / "prometheus.yml").write_text(yaml.safe_dump(config))
        command = [prometheus_tool("prometheus"), "--config.file=prometheus.yml", "--storage.tsdb.path=data"]
        self._start("prometheus", [*command, f"--web.listen-address={self._prometheus}"], cwd=self._directory)

    def ask(self, path, **parameters):
        """The data of an answer of Prometheus's API, or None while it is starting. An error fails."""
        url = f"http://{self._prometheus}/api/v1/{path}?{urllib.parse.urlencode(parameters)}"
        try:
            with _HTTP.open(url, timeout=60) as response:
                return json.load(response)["data"]
        except urllib.error.HTTPError as refusal:
            assert refusal.code == 503, f"{parameters}: {refusal.read().decode()}"
        except OSError:
            pass
        return None

    def values(self, query, pool=""):
        """A query's numbers, with Grafana's variables filled in. NaN would be a gap, so it is left out."""
        query = filled_in(query, pool)
        results = (self.ask("query", query=query) or {}).get("result", [])
        return [float(result["value"][1]) for result in results if result["value"][1] != "NaN"]

    def pools(self, variable):
        metric, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
        return self.ask(f"label/{label}/values", **{"match[]": filled_in(metric, "")})

    def close(self):
        for process in self._processes:
            process.kill()
            process.wait()
        for worker in self.workers:
            worker.kill()
        for log in sorted(self._directory.glob("*.log")):
            print(f"--- {log.name}\n{log.read_text()[-3000:]}")  # pytest shows this if a test failed.

    def _environment_without_http(self):
        return {**os.environ, **self._environment, "POND_LISTEN": ""}

    def _start(self, name, command, **options):
        self._processes.append(spawn(command, self._directory / f"{name}.log", **options))
        return self._processes[-1]
