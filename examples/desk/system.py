"""A made-up support desk, whose chats last under a second and not minutes: python -m examples.desk.system"""

import random
import uuid

from examples import stand_in

# What each agent is good at, which the worker has to find out.
SKILLS = {f"agent-{n + 1}": ("billing", "delivery", "technical")[n % 3] for n in range(6)}
CHATS_A_SHIFT = 1000


def new_chat(number):
    if number % CHATS_A_SHIFT == 0:
        resting = random.choice(list(SKILLS))
        for agent in SKILLS:
            yield 0, "desk.shifts", {"agent": agent, "on_shift": agent != resting}
    customer = {"plan": random.choice(["free", "free", "pro"])}
    topic = random.choice(list(SKILLS.values()))
    yield 0, "desk.chats", {"chat_id": uuid.uuid4().hex, "topic": topic, "customer": customer}


def talk(agent, chat):
    length = random.uniform(0.05, 0.15)
    yield length, "desk.closed", {"chat_id": chat["chat_id"]}
    if random.random() < 1 / 3:
        pleased = 0.85 if SKILLS[agent] == chat["topic"] else 0.55
        stars = 1 + sum(random.random() < pleased for _ in range(4))
        yield length + random.expovariate(1), "desk.ratings", {"chat_id": chat["chat_id"], "stars": stars}


if __name__ == "__main__":
    queues = {agent: f"desk.to.{agent}" for agent in SKILLS}
    stand_in.run(["desk.chats", "desk.closed", "desk.ratings", "desk.shifts"], queues, 40, new_chat, talk)
