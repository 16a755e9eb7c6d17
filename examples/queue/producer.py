"""Hand jobs to the dispatcher, where you used to put them on a queue.

Reads lines such as {"id": "T-1", "topic": "billing", "text": "Charged twice"} from standard input.
"""

import json
import os
import sys

from confluent_kafka import Producer

BROKERS = os.environ.get("POND_BROKERS", "localhost:9092")
GROUP = os.environ.get("POND_GROUP", "pond")
POOL = "support"


def check(error, _message):
    if error:
        sys.exit(f"a job was not sent: {error}")


# With this key and partitioner, a job goes straight to the worker that has its pool.
producer = Producer({"bootstrap.servers": BROKERS, "enable.idempotence": True, "partitioner": "murmur2"})
for line in filter(str.strip, sys.stdin):
    ticket = json.loads(line)
    job = {"id": ticket["id"], "type": ticket["topic"], "payload": ticket}
    producer.produce(f"{GROUP}.arrivals", json.dumps({"jobs": [job]}), key=POOL, on_delivery=check)
    producer.poll(0)
if producer.flush(30):
    sys.exit("some jobs were not sent")
