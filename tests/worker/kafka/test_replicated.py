"""Three brokers with replication 3, as in production. The first is also the controller, and stays up."""

from contextlib import ExitStack, suppress

import pytest
from confluent_kafka import ElectionType, IsolationLevel, KafkaException, TopicPartition
from confluent_kafka.admin import NewTopic

from streamer.testing.clients import patiently
from streamer.worker.kafka.clients import connect
from streamer.worker.kafka.topics import end_offsets
from tests.support import faults
from tests.support.broker import Broker
from tests.support.checker import audit
from tests.support.deployment import Deployment
from tests.support.processes import wait_until
from tests.support.traffic import pools_toml

pytestmark = pytest.mark.xdist_group("replicated")

REPLICATED = {
    "default.replication.factor": 3,
    "min.insync.replicas": 2,
    "offsets.topic.replication.factor": 3,
    "transaction.state.log.replication.factor": 3,
    "transaction.state.log.min.isr": 2,
    "transaction.state.log.num.partitions": 6,
}


@pytest.fixture(scope="module")
def brokers(kafka_jars):
    """By node id."""
    with ExitStack() as running:
        brokers = {1: running.enter_context(Broker(settings=REPLICATED))}
        for node in (2, 3):
            broker = Broker(settings=REPLICATED | {"node.id": node}, joining=brokers[1])
            brokers[node] = running.enter_context(broker)
        yield brokers


@pytest.fixture
def deployment(brokers, tmp_path):
    with Deployment(",".join(broker.brokers for broker in brokers.values()), tmp_path) as deployment:
        wait_until_in_sync(deployment)
        yield deployment
    print(deployment.worker_logs())


def wait_until_in_sync(deployment):
    def is_in_sync():
        cluster = deployment.admin.list_topics(timeout=60)
        partitions = (part for topic in cluster.topics.values() for part in topic.partitions.values())
        return len(cluster.brokers) == 3 and all(len(p.isrs) == len(p.replicas) for p in partitions)

    wait_until(is_in_sync, "every replica to be in sync", interval=0.5)


def test_jobs_flow_while_one_broker_of_three_is_dead(brokers, deployment):
    system = faults.System(deployment, seed=4, most_behind=100)
    with system.running(workers=2):
        for node in (2, 3):
            system.wait_started()
            brokers[node].kill()
            system.wait_recovered()
            brokers[node].start()
            wait_until_in_sync(deployment)
        system.finish()
    assert audit(deployment) == []


def test_offsets_are_read_from_whichever_broker_leads_now(brokers, deployment):
    deployment.configure(pools_toml(["desk"]))
    admin, name = connect(deployment.config().kafka), deployment.topic("moving")
    deployment.admin.create_topics([NewTopic(name, 1, replica_assignment=[[3, 2, 1]])])[name].result()

    def end():
        return end_offsets(admin, [(name, 0)], IsolationLevel.READ_COMMITTED)[name, 0]

    def wait_for_leader(node):
        wait_until(lambda: deployment.listing()[name].partitions[0].leader == node, "the next leader")

    assert patiently(end) == 0  # not every broker knows of a new topic at once
    brokers[3].kill()
    with suppress(KafkaException):  # the dead leader may be asked, but its silence is no offset
        assert end() == 0
    wait_for_leader(2)
    brokers[3].start()
    wait_until_in_sync(deployment)
    assert end() == 0
    deployment.admin.elect_leaders(ElectionType.PREFERRED, [TopicPartition(name, 0)]).result()
    wait_for_leader(3)
    assert end() == 0


def test_kafka_commits_on_a_partition_that_has_no_leader_at_the_time(brokers, deployment):
    """A test of the broker, as the guarantees rest on it. Releases with KAFKA-20734 fail."""
    name = deployment.topic("lonely")
    deployment.admin.create_topics([NewTopic(name, 1, replica_assignment=[[3]])])[name].result()
    producer = deployment.transactional_producer()
    producer.begin_transaction()
    producer.produce(name, b"committed")
    assert producer.flush(60) == 0

    brokers[3].kill()
    wait_until(lambda: deployment.listing()[name].partitions[0].leader == -1, "the leader to be missed")
    producer.commit_transaction(60)
    brokers[3].start()

    wait_until(
        lambda: deployment.ends("lonely", isolation=IsolationLevel.READ_COMMITTED)[name, 0],
        "the transaction to end on its partition",
        timeout=60,
    )
    assert [record.value() for record in deployment.records("lonely")] == [b"committed"]
