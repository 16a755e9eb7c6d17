"""The schema registry, through confluent-kafka's client. Its outage is never a record's fault."""

import re
import time
import uuid
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

from streamer.errors import ConfigError, missing_extra
from streamer.events.incoming import Rejection
from streamer.events.sources.record import Unavailable

if TYPE_CHECKING:
    from confluent_kafka.schema_registry import Schema, SchemaRegistryClient

T = TypeVar("T")

# Whoever waits tries again, and must not be kept from its other duties for long.
_DEFAULTS = {"timeout": 5, "max.retries": 0}
_NO_SUCH_SCHEMA = 40403  # a 404 without this code comes from a wrong address or a proxy
_REMEMBER_ABSENCE_SECONDS = 10
_MOST_ABSENCES = 1_000


class Registry:
    def __init__(self, properties: Callable[[], dict[str, Any]]) -> None:
        """The properties are asked for only when a schema is, so that offline commands need no secrets."""
        self._properties = properties
        self._absent: dict[int | str, float] = {}

    @cached_property
    def client(self) -> "SchemaRegistryClient":
        try:
            from confluent_kafka.schema_registry import SchemaRegistryClient
        except ImportError:
            raise missing_extra("avro", "a schema registry (for Protobuf, say protobuf for avro)") from None
        try:
            return SchemaRegistryClient(_DEFAULTS | self._properties())
        except (ValueError, TypeError, OSError) as error:
            cause = _without_logins(str(error)).removeprefix("kafka.schema_registry")
            raise ConfigError(f"kafka.schema_registry{'' if cause[:1] in '.:' else ': '}{cause}") from None

    def schema(self, prefix: bytes, form: str | None) -> "Schema":
        """The one that a record's first bytes name. Raises `Rejection` if there is none."""
        name = str(uuid.UUID(bytes=prefix[1:])) if prefix[0] else int.from_bytes(prefix[1:])
        if time.monotonic() >= self._absent.get(name, 0):
            if isinstance(name, int):
                schema = self._ask(lambda client: client.get_schema(name, fmt=form), may_be_absent=True)
            else:
                schema = self._ask(lambda client: client.get_schema_by_guid(name, form), may_be_absent=True)
            if schema:
                return schema
            if len(self._absent) >= _MOST_ABSENCES:
                self._absent.clear()
            self._absent[name] = time.monotonic() + _REMEMBER_ABSENCE_SECONDS
        raise Rejection("invalid", f"the registry has no schema {name}")

    def references(
        self, schema: "Schema", form: str | None, known: Callable[[str], bool]
    ) -> Iterator[tuple[str, "Schema"]]:
        """The schemas that this one builds on, each after those that it builds on itself."""
        for each in schema.references or ():
            if not known(name := str(each.name)):
                found = self._version(str(each.subject), each.version or 1, form)
                yield from self.references(found, form, known)
                yield name, found

    def _version(self, subject: str, version: int, form: str | None) -> "Schema":
        found = self._ask(lambda client: client.get_version(subject, version, True, form))
        assert found is not None
        return found.schema

    def _ask(self, request: Callable[["SchemaRegistryClient"], T], may_be_absent: bool = False) -> T | None:
        client = self.client
        try:
            return request(client)
        except Exception as error:  # the client passes on whatever its HTTP and OAuth libraries raise
            if may_be_absent and getattr(error, "error_code", None) == _NO_SUCH_SCHEMA:
                return None
            cause = f"the schema registry at {self._properties()['url']} gives no schema: {error!r}"
            raise Unavailable(" ".join(_without_logins(cause).split())[:400]) from None


def _without_logins(text: str) -> str:
    return re.sub(r"[^\s/,]*@", "", text)
