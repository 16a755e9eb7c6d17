"""A sign of life every second or so, while the build takes its time.

`python -m building.progress TITLE STEP COMMAND...` shows one for a command that is silent.
"""

import subprocess
import sys
import time
from threading import Event, Thread
from typing import Self


class Progress:
    def __init__(self, title: str, step: str) -> None:
        self.title, self.step = title, step
        self._started = time.monotonic()
        self._over = Event()
        self._thread = Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        self._show()
        self._thread.start()
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        self._over.set()
        self._thread.join()
        self.step = "failed" if failure else "done"
        self._show(last=True)

    def _tick(self) -> None:
        while not self._over.wait(1.5):
            self._show()

    def _show(self, last: bool = False) -> None:
        line = f"{self.title}: {self.step} ({time.monotonic() - self._started:.0f} s)"
        if sys.stderr.isatty():
            print(f"\033[K{line}", end="\n" if last else "\r", file=sys.stderr, flush=True)
        else:
            print(line, file=sys.stderr, flush=True)


if __name__ == "__main__":
    title, step, *command = sys.argv[1:]
    with Progress(title, step):
        if status := subprocess.call(command):
            sys.exit(status)
