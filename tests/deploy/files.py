"""The shipped deployment files, parsed."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from tests.conftest import skip_unless_ci

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
BIN = Path(sys.executable).parent


def read_yaml(path):
    return yaml.safe_load(path.read_text())


SERVICES = read_yaml(ROOT / "docker-compose.yml")["services"]
RULES = [rule for group in read_yaml(DEPLOY / "prometheus/alerts.yml")["groups"] for rule in group["rules"]]
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/pond.json").read_text())
PANELS = [panel for panel in DASHBOARD["panels"] if panel["type"] != "row"]


def filled_in(query, pool, window="20s"):
    """A query of the dashboard as Grafana sends it in the Compose stack, whose targets have no namespace."""
    for variable, value in {"job": "pond", "namespace": "", "pool": pool, "__rate_interval": window}.items():
        query = query.replace(f"${variable}", value)
    return query


def locked(name):
    """The version of each package in one of the image's locks."""
    text = (DEPLOY / f"locks/{name}.txt").read_text()
    return dict(re.findall(r"^([\w.-]+)==(\S+)", text, re.MULTILINE))


def image_setting(instruction):
    """The argument of the Dockerfile's one such instruction."""
    lines = (DEPLOY / "Dockerfile").read_text().replace("\\\n", " ").splitlines()
    (argument,) = [
        line.removeprefix(instruction).strip() for line in lines if line.startswith(f"{instruction} ")
    ]
    return argument


def on_the_host(service, path):
    """The file of the repository that a Compose service sees at `path`, or None."""
    for volume in SERVICES[service]["volumes"]:
        source, target, *_ = volume.split(":")
        if source.startswith("./") and Path(path).is_relative_to(target):
            return ROOT / source / Path(path).relative_to(target)
    return None


def prometheus_tool(name):
    return shutil.which(name) or skip_unless_ci(f"This test needs {name}: apt-get install prometheus.")


def run(*command, **options):
    """The output of a command that must succeed."""
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
