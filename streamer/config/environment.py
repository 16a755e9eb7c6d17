"""Settings that come from the environment, so that secrets stay out of the file."""

import os
import re

from streamer.errors import ConfigError


def expand(text: str, path: str) -> str:
    """Replace each `${NAME}` with that environment variable."""

    def lookup(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise ConfigError(f"{path}: the environment variable {match[1]} is not set")
        return os.environ[match[1]]

    return re.sub(r"\$\{(\w+)\}", lookup, text)
