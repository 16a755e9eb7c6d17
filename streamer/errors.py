"""The errors that a user is meant to read. Each message is one line that names the cause."""


class ConfigError(ValueError):
    """A file or an option is wrong. Commands exit with status 2."""


class Failure(RuntimeError):
    """The work cannot go on until someone steps in. Commands exit with status 1."""


class StateError(Failure):
    """Saved state is damaged, or was written in a newer format."""


def missing_extra(extra: str, needed_by: str) -> ConfigError:
    return ConfigError(f'{needed_by} needs an extra: pip install "pond-streamer[{extra}]"')
