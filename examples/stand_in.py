"""Plays a team's existing system, with made-up traffic. Like yours, it knows nothing of pond-streamer.

A team gives two functions, and each yields (seconds from now, topic, record) for what it will write.
"""

import heapq
import itertools
import os
import random
import time
from contextlib import suppress
from pathlib import Path

import orjson
from confluent_kafka import OFFSET_END, Consumer, KafkaError, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

KAFKA = {"bootstrap.servers": os.environ.get("POND_BROKERS", "localhost:9092")}
PAST_JOBS = 200


def run(topics, queues, jobs_a_second, new_job, serve):
    """`queues` has each server's topic, and `topics[0]` is that of the jobs.

    `new_job(number)` makes a job, and `serve(server, job)` does one. A server does nothing while there is a
    file SERVER.down.
    """
    create([*topics, *queues.values()])
    producer = Producer(KAFKA)
    consumer = Consumer(KAFKA | {"group.id": "stand-in", "enable.auto.commit": False})
    consumer.assign([TopicPartition(queue, 0, OFFSET_END) for queue in queues.values()])
    write_past(producer, topics[0], list(queues), new_job, serve)
    print(f"Writing made-up traffic to {', '.join(topics)}. Ctrl-C stops it.", flush=True)

    servers, agenda, order = {queue: server for server, queue in queues.items()}, [], itertools.count()

    def plan(records):
        for delay, topic, record in records:
            heapq.heappush(agenda, (time.monotonic() + delay, next(order), topic, record))

    numbers, next_job = itertools.count(PAST_JOBS), time.monotonic()
    with suppress(KeyboardInterrupt):
        while True:
            while next_job <= time.monotonic():
                plan(new_job(next(numbers)))
                next_job = max(next_job, time.monotonic() - 1) + random.expovariate(jobs_a_second)
            for message in consumer.consume(1000, 0.02):
                if not message.error() and not Path(f"{servers[message.topic()]}.down").exists():
                    plan(serve(servers[message.topic()], orjson.loads(message.value())))
            while agenda and agenda[0][0] <= time.monotonic():
                _, _, topic, record = heapq.heappop(agenda)
                producer.produce(topic, orjson.dumps(record))
            producer.poll(0)


def create(topics):
    admin = AdminClient(KAFKA)
    for creation in admin.create_topics(
        [NewTopic(topic, 1) for topic in topics], request_timeout=30
    ).values():
        try:
            creation.result()
        except KafkaException as failure:
            if failure.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                raise SystemExit(f"Is Kafka running at {KAFKA['bootstrap.servers']}? {failure}") from None


def write_past(producer, job_topic, servers, new_job, serve):
    """So that the topics have something to look at, as if today's router had been at work."""
    for number in range(PAST_JOBS):
        for _, topic, record in new_job(number):
            results = serve(random.choice(servers), record) if topic == job_topic else ()
            for _, to, each in [(0, topic, record), *results]:
                producer.produce(to, orjson.dumps(each))
    producer.flush(30)
