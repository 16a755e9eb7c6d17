"""Do one server's jobs and report how each went: python server.py east"""

import json
import os
import sys

from confluent_kafka import Consumer, Producer

KAFKA = {"bootstrap.servers": os.environ.get("POND_BROKERS", "localhost:9092")}
GROUP, SERVER = os.environ.get("POND_GROUP", "pond"), sys.argv[1]


def work(ticket):
    """Your own work goes here. It returns the reward: east is the one that is good at billing."""
    print(SERVER, "did", ticket["id"], flush=True)
    return float((ticket["topic"] == "billing") == (SERVER == "east"))


producer = Producer(KAFKA | {"partitioner": "murmur2"})
consumer = Consumer(
    KAFKA
    | {"group.id": f"{GROUP}-server-{SERVER}", "auto.offset.reset": "earliest", "enable.auto.commit": False}
    | {"isolation.level": "read_committed"}  # or you would also see assignments that were rolled back
)
consumer.subscribe([f"{GROUP}.queue.{SERVER}"])
while True:
    message = consumer.poll(1)
    if message is None or message.error():
        continue
    assignment = json.loads(message.value())
    rewards = [work(job["payload"]) for job in assignment["jobs"]]
    report = {"kind": "reward", "assignment": assignment["id"], "rewards": rewards}
    producer.produce(f"{GROUP}.feedback", json.dumps(report), key=assignment["pool"])
    producer.flush()
    consumer.commit(message)  # after a crash the work is done again, and a repeated report is ignored
