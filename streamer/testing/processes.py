"""Child processes, ports and waiting. Nothing here needs more than the standard library."""

import atexit
import errno
import random
import shutil
import socket
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
LOOPBACK = "127.0.0.1"
_claims = ExitStack()
atexit.register(_claims.close)


def is_taken(port: int) -> bool:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError:
            return True
    return False


def free_port() -> int:
    """A port below the ephemeral range, so no client takes it while its server starts or restarts.

    Nor does another test: this process holds the UDP port of the same number as its claim.
    """
    claim = socket.socket(type=socket.SOCK_DGRAM)
    port = random.SystemRandom().randrange(15000, 32000)
    try:
        claim.bind((LOOPBACK, port))
    except OSError as error:
        claim.close()
        if error.errno != errno.EADDRINUSE:
            raise
        return free_port()
    _claims.enter_context(claim)
    return free_port() if is_taken(port) else port


def spawn(command: Sequence[object], log: Path, **options: Any) -> subprocess.Popen[bytes]:
    """Start a process that writes to the file `log`.

    On Linux it dies with the thread that started it, even if that is killed, so none is left over.
    """
    guard = ["setpriv", "--pdeathsig", "KILL"] if shutil.which("setpriv") else []
    with log.open("ab") as output:
        return subprocess.Popen(
            [*guard, *map(str, command)],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            **options,
        )


def wait_until(condition: Callable[[], T], what: str, timeout: float = 120, interval: float = 0.1) -> T:
    """Return the first true value of `condition()`. The timeout only ends a test that has failed."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout} s for {what}")
        time.sleep(interval)
    return value
