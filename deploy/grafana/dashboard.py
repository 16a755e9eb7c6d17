"""The Grafana dashboard. `make dashboard` writes it to dashboards/pond.json.

A pool's series hold its lifetime values and move with it from worker to worker. So no query adds
workers up: `level` and `slope` merge them, and both stay right while a pool moves or comes back.

The SDK would rather build its newer "v2" format. The classic one is what older Grafanas import too.
"""

import json
from pathlib import Path

from grafana_foundation_sdk.builders.dashboard import Dashboard, DatasourceVariable, QueryVariable, Row
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.dashboard import DashboardCursorSync, VariableRefresh, VariableSort

from deploy.grafana.panels import DATA_SOURCE, chart, number

JSON_FILE = Path(__file__).parent / "dashboards" / "pond.json"
WINDOW = "$__rate_interval"
INSTALLATION = 'job="$job", namespace="$namespace"'  # an empty value matches targets with no such label
HERE = f"{{{INSTALLATION}}}"
POOL = f'{{{INSTALLATION}, pool="$pool"}}'
LIMIT = "constraint, server"
LIMIT_LEGEND = "{{constraint}} {{server}}"
WORKERS = f"and on (instance) pond_recoveries_total{HERE}"  # other programs have process_* metrics too
REJECTED = f'{{{INSTALLATION}, outcome=~"invalid|unknown_pool|duplicate|unmatched|too_large"}}'


def level(metric: str, labels: str = "pool") -> str:
    return f"max by ({labels}) ({metric}{POOL})"


def slope(metric: str, labels: str = "pool", window: str = WINDOW) -> str:
    """Growth per second. Unlike `rate`, it is right for a worker that had the pool for part of the window."""
    return f"max by ({labels}) (deriv({metric}{POOL}[{window}]))"


def percentiles(histogram: str) -> dict[str, str]:
    buckets = f"sum by (le) (rate({histogram}_bucket{HERE}[{WINDOW}]))"
    return {
        "median": f"histogram_quantile(0.5, {buckets})",
        "99th percentile": f"histogram_quantile(0.99, {buckets})",
    }


ASSIGNED = slope("pond_jobs_assigned_total", "server")
REWARDS = slope("pond_rewards_total", "server")
UNASSIGNED = slope("pond_jobs_unassigned_total", "reason")
JOBS_OF_LATE = f"sum({slope('pond_jobs_assigned_total', 'server', '10m')})"
# As in the alert PondLimitOverrun.
OVERRUN = (
    f"{slope('pond_constraint_backlog', LIMIT, '10m')}"
    f" * max by ({LIMIT}) (avg_over_time(pond_constraint_price{POOL}[10m]))"
    f" > 0.001 * scalar({JOBS_OF_LATE})"
)

OVERVIEW = [
    number(
        "Jobs assigned",
        "Jobs a second that this pool sends to its servers. No data means that no worker owns the pool.",
        f"sum({ASSIGNED})",
        unit="suffix:/s",
        colours=((None, "orange"), (1e-9, "green")),
    ),
    number(
        "Jobs unassigned",
        "Jobs a second that could go nowhere. They are on the unassigned topic, whole, to be sent again.",
        f"sum({UNASSIGNED})",
        unit="suffix:/s",
        colours=((None, "green"), (1e-9, "orange")),
    ),
    number(
        "Limits can be kept",
        "Whether any routing could meet all the constraints at recent traffic.",
        level("pond_feasible"),
        unit="none",
        colours=((None, "red"), (1, "green")),
        words={0: "No", 1: "Yes"},
    ),
    number(
        "Limits being overrun",
        "Limits whose backlog has grown by more than a trifle in the last 10 minutes."
        " The Backlog panel says which. A new pool may show some until its prices have settled.",
        f"count({OVERRUN}) or 0 * max(pond_feasible{POOL})",
        unit="none",
        colours=((None, "green"), (1, "orange")),
    ),
    number(
        "Reward lost in all",
        "Estimated regret: the reward that the best fixed routing within the limits would have earned,"
        " less ours. It climbs while the pool learns, then flattens.",
        level("pond_regret"),
        unit="short",
    ),
    number(
        "Reward lost per job",
        "The growth of regret for each job of the last 10 minutes. Near 0, little is left to gain."
        " Passing a limit buys reward, so it can be negative.",
        f"sum({slope('pond_regret', window='10m')}) / ({JOBS_OF_LATE} > 0)",
        unit="short",
    ),
]

ROUTING = [
    chart(
        "Jobs by server",
        "Jobs a second assigned to each server.",
        {"{{server}}": ASSIGNED},
        unit="suffix:/s",
        stacked=True,
    ),
    chart(
        "Share of jobs",
        "Each server's part of the pool's jobs. Compare it with min_share and max_share.",
        {"{{server}}": f"{ASSIGNED} / scalar(sum({ASSIGNED}) > 0)"},
        unit="percentunit",
        stacked=True,
    ).max(1),
    chart(
        "Servers out",
        "1 while a server event has taken the server out.",
        {"{{server}}": f"1 - {level('pond_server_available', 'server')}"},
        unit="none",
        stacked=True,
    ).decimals(0),
]

LEARNING = [
    chart(
        "Estimates by type and server",
        "The mean reward that the pool expects of each server for each job type."
        " Empty if reward_estimates is off.",
        {"{{type}} on {{server}}": level("pond_reward_estimate", "type, server")},
        unit="short",
    ),
    chart(
        "Mean reward",
        "The mean of the rewards that each server is reporting now.",
        {"{{server}}": f"{slope('pond_reward_earned', 'server')} / ({REWARDS} > 0)"},
        unit="short",
    ),
    chart(
        "Regret",
        "Estimated reward lost so far against the best fixed routing. Flat is good.",
        {"regret": level("pond_regret")},
        unit="short",
    ),
]

LIMITS = [
    chart(
        "Balance",
        "All use so far less all allowance, in jobs or in the budget's unit."
        " Above 0 it is the violation; below 0 it is slack.",
        {LIMIT_LEGEND: level("pond_constraint_balance", LIMIT)},
        unit="short",
    ),
    chart(
        "Backlog",
        "Excess that earlier slack does not offset, so it shows today's overload after a quiet night."
        " It hovers while a limit binds, and climbs while the limit is overrun.",
        {LIMIT_LEGEND: level("pond_constraint_backlog", LIMIT)},
        unit="short",
    ),
    chart(
        "Price",
        "The reward that the policy gives up to save one unit. A limit with no price is not in the way.",
        {LIMIT_LEGEND: level("pond_constraint_price", LIMIT)},
        unit="short",
    ),
]

FEEDBACK = [
    chart(
        "What becomes of jobs",
        "Jobs a second. With healthy feedback, rewarded follows assigned and few time out."
        " Where missing_reward is a number, a job that times out also counts as rewarded.",
        {
            "assigned": f"sum({ASSIGNED})",
            "rewarded": f"sum({REWARDS})",
            "timed out": slope("pond_jobs_timed_out_total"),
            "unassigned: {{reason}}": UNASSIGNED,
        },
        unit="suffix:/s",
    ),
    chart(
        "Jobs awaiting feedback",
        "Assigned jobs with no reward yet. It climbs when feedback slows or stops.",
        {"pending": level("pond_pending_jobs")},
        unit="short",
    ),
    chart(
        "Dead letters, all pools",
        "Rejected events a second. Each is on the dead-letter topic, with the cause in its headers.",
        {"{{outcome}}": f"sum by (outcome) (rate(pond_events_total{REJECTED}[{WINDOW}]))"},
        unit="suffix:/s",
    ),
]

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

ROWS = {
    "Are jobs flowing? Are limits kept? How much reward is lost?": OVERVIEW,
    "Routing": ROUTING,
    "Learning": LEARNING,
    "Limits": LIMITS,
    "Feedback": FEEDBACK,
    "Workers, all pools": THE_WORKERS,
}


def choice(name: str, label: str, selector: str) -> QueryVariable:
    return (
        QueryVariable(name)
        .label(name.capitalize())
        .datasource(DATA_SOURCE)
        .query(f"label_values(pond_pool_owned{selector}, {label})")
        .refresh(VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(VariableSort.ALPHABETICAL_ASC)
    )


def as_json() -> str:
    dashboard = (
        Dashboard("POND")
        .uid("pond")
        .description("Where a pool's jobs go, what it has learnt, and whether it keeps its limits.")
        .tags(["pond"])
        .time("now-15m", "now")
        .refresh("10s")
        .tooltip(DashboardCursorSync.CROSSHAIR)
        .with_variable(DatasourceVariable("datasource").label("Data source").type("prometheus"))
        .with_variable(choice("job", "job", ""))
        .with_variable(choice("namespace", "namespace", '{job="$job"}'))
        .with_variable(choice("pool", "name", HERE))
    )
    for row, (title, panels) in enumerate(ROWS.items(), start=1):
        dashboard.with_row(Row(title).id(100 * row))
        for place, panel in enumerate(panels, start=1):
            dashboard.with_panel(panel.id(100 * row + place))
    return json.dumps(dashboard.build(), cls=JSONEncoder, indent=2, sort_keys=True) + "\n"


if __name__ == "__main__":
    JSON_FILE.write_text(as_json())
