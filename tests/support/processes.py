"""Child processes, ports and waiting, as the product's own harness has them."""

from streamer.testing import LOOPBACK, free_port, is_taken, spawn, wait_until

__all__ = ["LOOPBACK", "free_port", "is_taken", "spawn", "wait_until"]
