"""A record's way through a worker: from its `lane` to the `inbox`, through a `batch`, to the `outbox`."""
