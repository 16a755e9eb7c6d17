import pytest

from tests.support.broker import Broker
from tests.support.deployment import Deployment


@pytest.fixture
def own_kafka(kafka_jars):
    """A broker that the test may kill."""
    with Broker() as broker:
        yield broker


@pytest.fixture
def own_deployment(own_kafka, tmp_path):
    with Deployment(own_kafka.brokers, tmp_path) as deployment:
        yield deployment
    print(deployment.worker_logs())
