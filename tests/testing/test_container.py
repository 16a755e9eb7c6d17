"""As much of the container as runs without Docker: the image's own start-up code, from Kafka's jars."""

import os
import subprocess

from streamer.testing import LOOPBACK, answers, free_port, spawn, wait_until
from streamer.testing.container import KAFKA_VERSION, image_environment
from tests.support import jars
from tests.support.deployment import Deployment


def test_the_image_is_of_the_kafka_that_the_guarantees_are_tested_on():
    assert f"<kafka.version>{KAFKA_VERSION}<" in jars.POM.read_text()


def test_the_images_own_setup_makes_a_broker_with_transactions_of_the_environment(kafka_jars, tmp_path):
    brokers = f"{LOOPBACK}:{free_port()}"
    # In place of the container's own network.
    addresses = {"0.0.0.0:9092": brokers, ":9093": f":{free_port()}", ":9094": f":{free_port()}"}
    environment = image_environment(brokers) | {"KAFKA_LOG_DIRS": str(tmp_path / "data")}
    for inside, here in addresses.items():
        environment = {name: value.replace(inside, here) for name, value in environment.items()}
    folders = {name: tmp_path / name for name in ("default", "mounted", "final")}
    for folder in folders.values():
        folder.mkdir()
    options = [f"--{name}-configs-dir={folder}" for name, folder in folders.items()]
    setup = jars.java("kafka.docker.KafkaDockerWrapper", "setup", *options)
    subprocess.run(setup, env={"PATH": os.environ["PATH"], **environment}, check=True)

    broker = spawn(jars.java("kafka.Kafka", folders["final"] / "server.properties"), tmp_path / "broker.log")
    try:
        wait_until(lambda: broker.poll() is not None or answers(brokers), "Kafka to start")
        assert broker.poll() is None, (tmp_path / "broker.log").read_text()
        with Deployment(brokers, tmp_path) as site:
            producer = site.make_topic("trial", 1).transactional_producer()
            producer.begin_transaction()
            producer.produce(site.topic("trial"), b"1")
            producer.commit_transaction(60)
            assert wait_until(lambda: site.events("trial"), "the transaction's marker") == [1]
    finally:
        broker.kill()
        broker.wait()
