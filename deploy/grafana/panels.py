"""The few kinds of panel that the dashboard is made of."""

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, timeseries
from grafana_foundation_sdk.models.common import (
    BigValueColorMode,
    BigValueGraphMode,
    DataSourceRef,
    LegendDisplayMode,
    LegendPlacement,
    SortOrder,
    StackingMode,
    TooltipDisplayMode,
    VisibilityMode,
)
from grafana_foundation_sdk.models.dashboard import (
    Threshold,
    ThresholdsMode,
    ValueMap,
    ValueMappingResult,
)

DATA_SOURCE = DataSourceRef(type_val="prometheus", uid="${datasource}")


def number(
    title: str,
    description: str,
    query: str,
    *,
    unit: str,
    colours: tuple[tuple[float | None, str], ...] = ((None, "text"),),
    words: dict[int, str] | None = None,
) -> stat.Panel:
    """One figure as of now: a range query would show a lost pool's last value as if it were current.

    Each of `colours` holds from its value up, and `words` are shown in place of values.
    """
    steps = [Threshold(value=value, color=colour) for value, colour in colours]
    panel = (
        stat.Panel()
        .title(title)
        .description(description)
        .datasource(DATA_SOURCE)
        .with_target(prometheus.Dataquery().ref_id("A").expr(query).instant())
        .unit(unit)
        .thresholds(dashboard.ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE).steps(steps))
        .color_mode(BigValueColorMode.VALUE)
        .graph_mode(BigValueGraphMode.NONE)
        .reduce_options(common.ReduceDataOptions().calcs(["last"]))
        .span(3)
        .height(4)
    )
    if words:
        texts = {str(value): ValueMappingResult(text=text) for value, text in words.items()}
        panel.mappings([ValueMap(options=texts)])
    return panel


def chart(
    title: str, description: str, lines: dict[str, str], *, unit: str, span: int = 8, stacked: bool = False
) -> timeseries.Panel:
    """A graph over time. `lines` has a query for each legend."""
    queries = [
        prometheus.Dataquery().ref_id(chr(ord("A") + place)).expr(query).legend_format(legend).range()
        for place, (legend, query) in enumerate(lines.items())
    ]
    legend = common.VizLegendOptions().show_legend(True).display_mode(LegendDisplayMode.LIST)
    return (
        timeseries.Panel()
        .title(title)
        .description(description)
        .datasource(DATA_SOURCE)
        .targets(queries)
        .unit(unit)
        .axis_soft_min(0)
        .show_points(VisibilityMode.NEVER)
        .stacking(common.StackingConfig().mode(StackingMode.NORMAL if stacked else StackingMode.NONE))
        .fill_opacity(40 if stacked else 0)
        .legend(legend.placement(LegendPlacement.BOTTOM))
        .tooltip(common.VizTooltipOptions().mode(TooltipDisplayMode.MULTI).sort(SortOrder.DESCENDING))
        .span(span)
        .height(8)
    )
