"""The deployment files, read by the tools that they are for. `make deploy-check` installs and runs those.

Nothing here needs a container engine: Compose only parses, and the API server has no node to start a pod on.
"""

import json
import os
import secrets
import shutil
import subprocess
from functools import partial

import pytest
from packaging.utils import canonicalize_name

from tests.deploy.files import BIN, DEPLOY, ROOT, SERVICES, image_setting, locked, run
from tests.support.processes import LOOPBACK, free_port, spawn, wait_until

TOOLS = BIN.parent / "tools/bin"


def test_compose_reads_its_file_without_a_warning(tmp_path):
    command = [TOOLS / "docker-compose", "--file", ROOT / "docker-compose.yml", "config", "--format", "json"]
    done = subprocess.run(command, capture_output=True, text=True, env={"HOME": str(tmp_path)})
    assert (done.returncode, done.stderr) == (0, "")
    services = json.loads(done.stdout)["services"]
    assert services.keys() == SERVICES.keys()
    assert {port["host_ip"] for one in services.values() for port in one.get("ports", [])} == {"127.0.0.1"}


def test_actionlint_passes_the_workflow_and_its_shell_scripts():
    assert run(TOOLS / "actionlint", "-shellcheck", TOOLS / "shellcheck", cwd=ROOT) == ""


@pytest.mark.timeout(900)
def test_the_images_recipe_installs_just_what_is_locked(tmp_path):
    """The Dockerfile's commands, on the files that .dockerignore lets through, with the image's Python."""
    source, python = tmp_path / "source", tmp_path / "opt/pond/bin/python"
    for kept in [line[1:] for line in (ROOT / ".dockerignore").read_text().split() if line.startswith("!")]:
        (source / kept).parent.mkdir(parents=True, exist_ok=True)
        (shutil.copytree if (ROOT / kept).is_dir() else shutil.copy)(ROOT / kept, source / kept)
    recipe = image_setting("RUN").replace(" /opt/", f" {tmp_path}/opt/").replace(" /source", f" {source}")
    run("sh", "-c", recipe, cwd=tmp_path, env={**os.environ, "PATH": f"{TOOLS}:{os.environ['PATH']}"})

    listed = json.loads(run(BIN / "uv", "pip", "list", "--format=json", "--python", python))
    installed = {canonicalize_name(package["name"]): package["version"] for package in listed}
    assert installed.pop("pond-streamer") and installed == locked("image")
    assert list(python.parents[1].glob("lib/*/site-packages/streamer/watch/page/pool.html"))


@pytest.fixture(scope="module")
def kubectl(tmp_path_factory):
    """Runs kubectl against an API server of its own, in a namespace that allows only restricted pods."""
    home, token = tmp_path_factory.mktemp("kubernetes"), secrets.token_hex()
    store, peers, port = f"http://{LOOPBACK}:{free_port()}", f"http://{LOOPBACK}:{free_port()}", free_port()
    run("openssl", "genrsa", "-out", home / "key.pem")
    (home / "tokens.csv").write_text(f"{token},admin,admin,system:masters\n")
    (home / "config").touch()
    etcd = f"""--data-dir=data --listen-client-urls={store} --advertise-client-urls={store}
        --listen-peer-urls={peers} --initial-advertise-peer-urls={peers} --initial-cluster=default={peers}"""
    api = f"""--etcd-servers={store} --bind-address={LOOPBACK} --advertise-address={LOOPBACK}
        --secure-port={port} --cert-dir=. --token-auth-file=tokens.csv --endpoint-reconciler-type=none
        --service-cluster-ip-range=10.0.0.0/24 --service-account-issuer=test
        --service-account-key-file=key.pem --service-account-signing-key-file=key.pem"""
    client = f"""--kubeconfig=config --server=https://{LOOPBACK}:{port} --token={token} --namespace=pond
        --certificate-authority=apiserver.crt --warnings-as-errors"""
    servers = [
        spawn([TOOLS / name, *options.split()], home / f"{name}.log", cwd=home, env={})
        for name, options in {"etcd": etcd, "kube-apiserver": api}.items()
    ]
    command, options = [TOOLS / "kubectl", *client.split()], {"cwd": home, "env": {"HOME": str(home)}}
    try:
        ready = [*command, "get", "--raw=/readyz"]
        wait_until(lambda: subprocess.run(ready, capture_output=True, **options).returncode == 0, "the API")
        kubectl = partial(run, *command, **options)
        kubectl("create", "namespace", "pond")
        levels = (f"pod-security.kubernetes.io/{mode}=restricted" for mode in ("enforce", "warn"))
        kubectl("label", "namespace", "pond", *levels)
        yield kubectl
    finally:
        for server in servers:
            server.kill()
            server.wait()


def test_kubernetes_takes_the_manifests_and_their_pod_under_its_strictest_policy(kubectl):
    kubectl("apply", "--validate=strict", "--filename", DEPLOY / "kubernetes/secret.example.yaml")
    kubectl("apply", "--validate=strict", "--kustomize", DEPLOY / "kubernetes")

    template = json.loads(kubectl("get", "deployment/pond", "--output=json"))["spec"]["template"]
    (volume,) = template["spec"]["volumes"]
    mounted = json.loads(kubectl("get", "configmap", volume["configMap"]["name"], "--output=json"))
    assert mounted["data"] == {"pond.toml": (DEPLOY / "kubernetes/pond.toml").read_text()}
    kubectl("create", "serviceaccount", "default")  # as a controller would
    pod = {"apiVersion": "v1", "kind": "Pod", **template}
    pod["metadata"]["name"] = "worker"
    assert "created" in kubectl("create", "--filename=-", input=json.dumps(pod))


def test_kubernetes_refuses_a_pod_that_could_run_as_root(kubectl, tmp_path):
    """So the test above can fail."""
    manifests = shutil.copytree(DEPLOY / "kubernetes", tmp_path / "kubernetes")
    deployment = manifests / "deployment.yaml"
    deployment.write_text(deployment.read_text().replace("runAsNonRoot: true", "runAsNonRoot: false"))
    with pytest.raises(AssertionError, match="would violate PodSecurity"):
        kubectl("apply", "--dry-run=server", "--kustomize", manifests)
