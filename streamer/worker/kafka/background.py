"""Run a slow call beside the main loop."""

from collections.abc import Callable
from concurrent.futures import Future
from threading import Thread
from typing import TypeVar

T = TypeVar("T")


def in_background(call: Callable[[], T]) -> Future[T]:
    """Unlike an executor's, the thread never holds up the end of the process."""
    future: Future[T] = Future()

    def run(future: Future[T]) -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)
            del future  # or it and the error's traceback would keep each other, and the call's clients, alive

    Thread(target=run, args=[future], daemon=True).start()
    return future
