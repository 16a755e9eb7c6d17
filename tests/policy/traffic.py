"""Ten jobs a second through a dispatcher, with reports that come late, seldom or not at all."""

import random
from collections import Counter, defaultdict

from tests.dispatch.desk import Desk


class Traffic(Desk):
    def __init__(self, text="", servers="ab", seed=1):
        super().__init__(text, servers, seed)
        self.chance, self.second, self.due = random.Random(seed), 0, defaultdict(list)
        self.outputs = []

    def run(self, seconds, mean, delay=lambda server, is_good: 2, job=lambda chance: {}):
        """`mean` is by server, or a function of the job and the server. A mean or a delay of None is no
        report. Returns each server's part of the jobs."""
        sent, chance = Counter(), self.chance
        for self.second in range(self.second + 1, self.second + 1 + seconds):  # noqa: B020
            for number in range(10):
                fields = {"id": f"{self.second}.{number}", **job(chance)}
                [output] = self.pond.handle({"slot": self.second, "jobs": [fields]})
                sent[server := output["server"]] += 1 / (10 * seconds)
                self.outputs.append(output)
                odds = mean[server] if isinstance(mean, dict) else mean(fields, server)
                is_good = chance.random() < (odds or 0)
                if odds is not None and (wait := delay(server, is_good)) is not None:
                    self.due[self.second + int(wait)].append(
                        {"kind": "reward", "job": fields["id"], "reward": is_good}
                    )
            for report in self.due.pop(self.second, ()):
                self.pond.handle(report)
        return sent

    @property
    def suspects(self):
        return {server["name"]: server["suspect"] for server in self.summary["servers"] if server["suspect"]}
