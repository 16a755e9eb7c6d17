"""The `[metrics]` table."""

import re
from typing import Any

from streamer.config.environment import expand
from streamer.errors import ConfigError
from streamer.text import Section, shown


class MetricsConfig(Section, frozen=True):
    listen: str = "127.0.0.1:9108"
    reward_estimates: bool = True

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return host.strip("[]") or "0.0.0.0", int(port)


def fill_in(table: dict[str, Any]) -> None:
    if isinstance(table.get("listen"), str):
        table["listen"] = expand(table["listen"], "metrics.listen")


def check(metrics: MetricsConfig) -> None:
    listen = metrics.listen
    if listen and not (re.fullmatch(r".*:[0-9]{1,5}", listen) and metrics.address[1] < 2**16):
        raise ConfigError(f'metrics.listen: expected HOST:PORT, or "" for none, got {shown(listen)}')
