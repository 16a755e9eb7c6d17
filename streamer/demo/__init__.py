"""Simulated producers and servers around the real worker: `streamer demo`, and Compose's traffic."""
