"""The Grafana dashboard. `make dashboard` writes it to dashboards/pond.json.

The SDK would rather build its newer "v2" format. The classic one is what older Grafanas import too.
"""

import json
from pathlib import Path

from grafana_foundation_sdk.builders.dashboard import Dashboard, DatasourceVariable, QueryVariable, Row
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.dashboard import DashboardCursorSync, VariableRefresh, VariableSort

from deploy.grafana import pool_rows, worker_rows
from deploy.grafana.panels import DATA_SOURCE
from deploy.grafana.queries import HERE

JSON_FILE = Path(__file__).parent / "dashboards" / "pond.json"

ROWS = {
    "Is it working?": pool_rows.OVERVIEW,
    "Gain, in a rollout": pool_rows.GAIN,
    "Routing": pool_rows.ROUTING,
    "Learning": pool_rows.LEARNING,
    "Limits": pool_rows.LIMITS,
    "Waiting": pool_rows.WAITING,
    "Feedback": pool_rows.FEEDBACK,
    "Workers, all pools": worker_rows.THE_WORKERS,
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
