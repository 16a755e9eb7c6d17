"""`streamer watch` in real Chromium, against a real worker on a broker of its own."""

import os
import re
import sys
from contextlib import contextmanager

from playwright.sync_api import expect

from tests.support.broker import Broker
from tests.support.deployment import Deployment
from tests.support.processes import LOOPBACK, spawn, wait_until
from tests.worker.events import arrival, pool, serve, serve_and_reward

LOAD = 'constraints.load = { kind = "capacity", limit = { east = 6, west = 90 } }'
PASSWORD = '[kafka.client]\n"ssl.key.password" = "not-for-the-page"'


@contextmanager
def watching(deployment):
    log = deployment.path.with_suffix(".watch.log")
    command = [sys.executable, "-m", "streamer", "watch", "-c", deployment.path, "--listen", f"{LOOPBACK}:0"]
    process = spawn(command, log, env={**os.environ, **deployment.environment})
    try:
        yield wait_until(lambda: re.search(r"http://\S+/", log.read_text()), "the page's address")[0]
        process.terminate()
        assert process.wait(60) == 0
    finally:
        process.kill()
        print(log.read_text())


def test_the_page_follows_a_worker_its_file_its_death_and_the_loss_of_kafka(kafka_jars, page, tmp_path):
    with Broker() as kafka, Deployment(kafka.brokers, tmp_path) as deployment:
        worker = deployment.configure(pool(extra=LOAD), kafka=PASSWORD).create_topics().start_worker()
        with watching(deployment) as address:
            page.goto(address)
            working, notices = page.locator("#working"), page.locator("#notices")
            expect(working).to_contain_text("No job has been assigned yet")

            serve_and_reward(deployment, *(arrival(slot=n, billing=9, outage=3) for n in range(10)))
            out = {"kind": "server", "pool": "support", "server": "west", "available": False}
            deployment.send("feedback", out)
            private = {"id": "j", "type": "billing", "payload": "not-for-the-page"}
            serve(deployment, {"pool": "support", "slot": 10, "jobs": [private]})
            for words in ("121 jobs so far", "120 rewards so far, 1 awaited", "west is out"):
                expect(working).to_contain_text(words)
            expect(page.locator(".strip")).to_have_count(2)
            assert "not-for-the-page" not in page.content()
            assert len(worker.logged("assigned")) == 1  # watching caused no rebalance

            worker.kill()
            deployment.send("arrivals", arrival(slot=11, billing=1), arrival(slot=12, billing=1))
            deployment.path.write_text("password = not-for-the-page")
            expect(notices).to_contain_text("The changed configuration cannot be used")
            assert "not-for-the-page" not in page.content()
            deployment.configure(pool(extra=LOAD, servers=("east", "west", "north")), kafka=PASSWORD)
            expect(page.locator(".servers")).to_contain_text("north")
            expect(notices).to_contain_text("No worker is taking the input: about 2 records")

            kafka.freeze()
            expect(notices).to_contain_text("What follows is stale: it is")
            expect(page.locator("#freshness")).to_have_text("Stale")
            expect(working).to_contain_text("121 jobs so far")
            kafka.resume()
            expect(page.locator("#freshness")).to_have_text("Live")
