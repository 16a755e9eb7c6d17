"""What the tests, `make kafka`, `make chaos` and the benchmarks share: real brokers and real workers."""
