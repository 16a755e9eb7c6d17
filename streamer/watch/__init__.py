"""Each pool's health, gain, routing and limits, told on a page and in a terminal."""

from streamer.watch.server import serve_page
from streamer.watch.terminal import show_pool

__all__ = ["serve_page", "show_pool"]
