"""The panels about the workers of the chosen installation."""

from deploy.grafana.panels import chart
from deploy.grafana.queries import HERE, WINDOW, WORKERS, percentiles

THE_WORKERS = [
    chart(
        "Pools owned",
        "The pools on each worker. The stack is as high as there are pools when each has an owner.",
        {"{{instance}}": f"sum by (instance) (pond_pool_owned{HERE})"},
        unit="none",
        span=6,
        stacked=True,
    ).decimals(0),
    chart(
        "Events",
        "Events a second that the workers read.",
        {"{{kind}}": f"sum by (kind) (rate(pond_events_total{HERE}[{WINDOW}]))"},
        unit="suffix:/s",
        span=6,
    ),
    chart(
        "Sources",
        "Records a second that each source reads, and what becomes of them. Empty with no sources.",
        {
            "{{source}} {{outcome}}": "sum by (source, outcome)"
            f" (rate(pond_source_records_total{HERE}[{WINDOW}])) > 0"
        },
        unit="suffix:/s",
        span=6,
    ),
    chart(
        "Stalled",
        "How long each worker has gone with no commit after a failure or a rebalance.",
        {"{{instance}}": f"pond_stalled_seconds{HERE}"},
        unit="s",
        span=6,
    ),
    chart(
        "Age of unread input",
        "How old the next record of each topic is. At the topic's retention, records are lost.",
        {"{{topic}}": f"max by (topic) (pond_consumer_lag_seconds{HERE})"},
        unit="s",
        span=6,
    ),
    chart(
        "Input lost",
        "Records that Kafka deleted before they were read, since each worker started.",
        {"{{topic}}": f"sum by (topic) (pond_input_lost_total{HERE})"},
        unit="short",
        span=6,
    ),
    chart(
        "Consumer lag",
        "Records that wait in Kafka for a worker.",
        {"{{topic}}": f"sum by (topic) (max by (topic, partition) (pond_consumer_lag{HERE}))"},
        unit="short",
        span=6,
    ),
    chart(
        "Arrival to commit",
        "The time from an arrival's record to its committed assignment.",
        percentiles("pond_arrival_to_commit_seconds"),
        unit="s",
        span=6,
    ),
    chart(
        "Commit time",
        "How long Kafka takes over one transaction.",
        percentiles("pond_commit_seconds"),
        unit="s",
        span=6,
    ),
    chart(
        "Restores and recoveries",
        "How often each worker has read state back, and has started over after a failed transaction.",
        {
            "restores on {{instance}}": f"pond_restore_seconds_count{HERE}",
            "recoveries on {{instance}}": f"pond_recoveries_total{HERE}",
        },
        unit="none",
        span=6,
    ).decimals(0),
    chart(
        "CPU",
        "Each worker's use of one core. A worker cannot use much more than one: add workers before that.",
        {"{{instance}}": f"rate(process_cpu_seconds_total{HERE}[{WINDOW}]) {WORKERS}"},
        unit="percentunit",
        span=6,
    ),
    chart(
        "Memory",
        "Each worker's resident memory. It follows the number of jobs awaiting feedback.",
        {"{{instance}}": f"process_resident_memory_bytes{HERE} {WORKERS}"},
        unit="bytes",
        span=6,
    ),
]
