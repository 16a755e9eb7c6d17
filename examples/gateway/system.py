"""A made-up gateway, whose thumbs come after seconds and not hours: python -m examples.gateway.system"""

import random
import uuid

from examples import stand_in

# The chance of a thumb up, which the worker has to find out.
LIKED = {
    "chat": {"large": 0.84, "medium": 0.82, "small": 0.78},
    "code": {"large": 0.88, "medium": 0.55, "small": 0.20},
    "summary": {"large": 0.86, "medium": 0.82, "small": 0.50},
}


def new_request(_number):
    (task,) = random.choices(list(LIKED), (5, 3, 2))
    usage = {"prompt_tokens": round(random.lognormvariate(6.15, 0.7))}
    yield 0, "llm.requests", {"request_id": uuid.uuid4().hex, "meta": {"task": task}, "usage": usage}


def answer(model, request):
    liked = LIKED[request["meta"]["task"]][model]
    if model == "small" and request["usage"]["prompt_tokens"] > 1000:
        liked /= 2
    if random.random() < 0.5:
        thumb = "up" if random.random() < liked else "down"
        yield random.expovariate(1), "llm.ratings", {"request_id": request["request_id"], "thumb": thumb}


if __name__ == "__main__":
    queues = {model: f"llm.to.{model}" for model in LIKED["chat"]}
    stand_in.run(["llm.requests", "llm.ratings"], queues, 50, new_request, answer)
