"""A cluster's first requests meet leaders and coordinators that are named but have not loaded yet."""

import time
from concurrent.futures import ThreadPoolExecutor

from confluent_kafka import IsolationLevel
from confluent_kafka.admin import NewTopic
from msgspec.structs import replace

from streamer.worker.admin.committed import read_offsets
from streamer.worker.kafka.clients import connect
from streamer.worker.kafka.topics import end_offsets
from tests.support.broker import Broker
from tests.support.deployment import Deployment
from tests.support.processes import wait_until
from tests.support.traffic import pools_toml


def test_offsets_are_read_as_soon_as_the_topics_are_made(kafka_jars, tmp_path):
    slow_to_load = {"offsets.topic.num.partitions": 50}
    with Broker(settings=slow_to_load) as broker, Deployment(broker.brokers, tmp_path) as deployment:
        deployment.configure(pools_toml(["desk"])).create_topics()
        admin = connect(kafka := deployment.config().kafka)
        admin.create_topics([NewTopic("wide", 50)])["wide"].result()
        wait_until(lambda: "wide" in admin.list_topics(timeout=60).topics, "the topic", interval=0.005)
        places = [("wide", number) for number in range(50)]
        assert end_offsets(admin, places, IsolationLevel.READ_COMMITTED) == dict.fromkeys(places, 0)

        def read_as_group(number):
            time.sleep(number / 20)  # so that some ask while their coordinator is being set up
            return read_offsets(replace(kafka, group=f"group-{number}"), 2)

        with ThreadPoolExecutor(20) as threads:
            assert list(threads.map(read_as_group, range(20))) == [[]] * 20
