"""`streamer check --sources`: what would become of each source's latest records."""

from collections import Counter
from typing import Any

from streamer.cli.common import console
from streamer.config import Config, kafka_of
from streamer.dispatch import Fate, rehearse
from streamer.errors import ConfigError
from streamer.text import lenient_text, printable
from streamer.worker import recent_records

_SHOWN = 3  # of each outcome
_STYLES = {"rejected": "red", "unassigned": "yellow"}


def try_sources(config: Config, records: int) -> dict[str, list[Fate]]:
    if not config.sources:
        raise ConfigError("--sources: the file has none; `streamer init --topic` drafts one")
    topics = dict.fromkeys(source.topic for source in config.sources.values())
    return rehearse(config, {topic: recent_records(kafka_of(config), topic, records) for topic in topics})


def as_builtins(fates: dict[str, list[Fate]]) -> dict[str, list[dict[str, Any]]]:
    return {name: [fate._asdict() for fate in its] for name, its in fates.items()}


def show(config: Config, fates: dict[str, list[Fate]]) -> None:
    for name, its in fates.items():
        counts = Counter(fate.outcome for fate in its)
        totals = (
            ", ".join(f"{count} {outcome}" for outcome, count in counts.most_common()) or "it has no records"
        )
        console.print(
            f"\nSource {name}, on the latest of {config.sources[name].topic}: {totals}", soft_wrap=True
        )
        for outcome in counts:
            for fate in [fate for fate in its if fate.outcome == outcome][-_SHOWN:]:
                event = lenient_text(fate.event, str)[:300] if fate.event else ""
                line = f"  {fate.record:>10}  {outcome:10}  {'  '.join(filter(None, (event, fate.detail)))}"
                console.print(printable(line), style=_STYLES.get(outcome), soft_wrap=True)
