"""One `streamer run` process, seen as an operator sees it: signals, logs and HTTP."""

import json
import os
import signal
import urllib.error
import urllib.request

from prometheus_client.parser import text_string_to_metric_families

from tests.support.processes import LOOPBACK, free_port, spawn, wait_until

_HTTP = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class WorkerProcess:
    def __init__(self, command, log, environment):
        self.address = f"{LOOPBACK}:{free_port()}"
        self._log = log
        self._cue = log.with_suffix(".cue")
        own = {"POND_LISTEN": self.address, "POND_CUE": str(self._cue)}
        self._process = spawn(command, log, env={**os.environ, **environment, **own})

    @property
    def pid(self):
        return self._process.pid

    @property
    def running(self):
        return self._process.poll() is None

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def logged(self, event):
        """The JSON log lines of one event, such as `restored`."""
        complete_lines = self.output.split("\n")[:-1]
        lines = (json.loads(line) for line in complete_lines if line.startswith("{"))
        return [line for line in lines if line.get("event") == event]

    def get(self, path):
        """The status and body of a request; the status is None if nothing listens."""
        try:
            with _HTTP.open(f"http://{self.address}{path}", timeout=10) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as refusal:
            return refusal.code, refusal.read().decode()
        except OSError:
            return None, ""

    def samples(self):
        families = text_string_to_metric_families(self.get("/metrics")[1])
        return [sample for family in families for sample in family.samples]

    def metric(self, name, **labels):
        """The sum of the series that have these labels, or None if there is none."""
        values = [s.value for s in self.samples() if s.name == name and labels.items() <= s.labels.items()]
        return sum(values) if values else None

    def pools(self):
        return {sample.labels["pool"] for sample in self.samples() if "pool" in sample.labels}

    def wait_until(self, condition, what, **options):
        def holds():
            running = self.running
            value = condition()
            assert value or running, f"the worker exited before {what}:\n{self.output}"
            return value

        return wait_until(holds, what, **options)

    def wait_ready(self):
        self.wait_until(lambda: self.get("/readyz")[0] == 200, "the worker to be ready")
        return self

    def wait_exit(self):
        return self._process.wait(timeout=120)

    def terminate(self):
        self._process.terminate()

    def stop(self):
        """SIGTERM, which must end in a clean exit."""
        self.terminate()
        assert self.wait_exit() == 0, self.output

    def kill(self):
        self._process.kill()
        self._process.wait()

    def freeze(self):
        self._process.send_signal(signal.SIGSTOP)

    def wait_frozen(self):
        os.waitpid(self.pid, os.WUNTRACED)

    def resume(self):
        self._process.send_signal(signal.SIGCONT)

    def cue(self, point, action):
        """Tell a worker that was started through `saboteur` what to do when it next reaches a point."""
        draft = self._cue.with_suffix(".draft")
        draft.write_text(f"{point} {action}")
        draft.rename(self._cue)

    def wait_for_cue(self):
        self.wait_until(lambda: not self._cue.exists(), "the worker to reach its cue", interval=0.01)

    def release(self):
        """End the action `hold`."""
        self._cue.with_suffix(".released").touch()
