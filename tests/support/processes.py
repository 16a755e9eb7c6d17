"""Child processes, ports and waiting. Nothing here needs more than the standard library."""

import errno
import random
import shutil
import socket
import subprocess
import time

LOOPBACK = "127.0.0.1"
_claims = []


def is_taken(port):
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError:
            return True
    return False


def free_port():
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
    _claims.append(claim)
    return free_port() if is_taken(port) else port


def spawn(command, log, **options):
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


def wait_until(condition, what, timeout=120, interval=0.1):
    """Return the first true value of `condition()`. The timeout only ends a test that has failed."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout} s for {what}")
        time.sleep(interval)
    return value
