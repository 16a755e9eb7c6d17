"""Simulated producers and servers around the real worker: `streamer demo`, and Compose's traffic."""

from streamer.demo.run import run_demo

__all__ = ["run_demo"]
