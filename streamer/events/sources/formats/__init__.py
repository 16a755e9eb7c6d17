"""How a source's bytes become JSON. A format other than JSON is one module here, with one function:

    def decoder(prefix: bytes, registry: Registry) -> Callable[[BytesIO], Any]

It is called once for each schema, and what it returns reads the rest of each record as plain values.
The module is imported only when it is needed, as its libraries come with the extra of the same name.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from importlib import import_module
from io import BytesIO
from typing import Any

import msgspec

from streamer.errors import ConfigError, missing_extra
from streamer.events.bounds import check_size
from streamer.events.incoming import Rejection
from streamer.events.sources.formats.json import read_json
from streamer.events.sources.paths import plain_value
from streamer.events.sources.record import Record, Unavailable
from streamer.events.sources.registry import Registry
from streamer.text import PREFIX_BYTES, shown, unwrapped

FORMATS = ("json", "avro", "protobuf")
_MOST_SCHEMAS = 1_000
_encode = msgspec.json.Encoder(decimal_format="number").encode


class Reader:
    """Reads the records of one format. Raises `Rejection` for a bad record, or else `Unavailable`."""

    def __init__(self, name: str, registry: Registry) -> None:
        self._name, self._registry = name, registry
        self._decoder = lru_cache(_MOST_SCHEMAS)(self._new_decoder)

    def prepare(self) -> None:
        """Name a missing extra or a wrong property now, and not at the first record."""
        if self._name != "json":
            self._module()
            _ = self._registry.client

    def as_json(self, record: Record) -> bytes:
        """Unchecked, where it was JSON already."""
        if self._name == "json" or record.is_json:
            return unwrapped(record.value)
        if record.read_as != self._name:
            in_header = record.header("__value_schema_id") if record.headers else None
            record.text, record.read_as = self.decoded(record.value, in_header), self._name
        return record.text

    def read_value(self, record: Record) -> None:
        """Fill in its `text` and `document`."""
        text, record.document = read_json(self.as_json(record))
        if self._name == "json" or record.is_json:
            record.text, record.read_as = text, "json"

    def read_key(self, record: Record) -> Any:
        """Whatever the value's format, a key is often plain text."""
        key, in_header = record.key, record.header("__key_schema_id")
        if key and (in_header or key[:1] in PREFIX_BYTES):
            with suppress(Rejection):
                if self._name != "json":
                    return read_json(self.decoded(key, in_header))[1]
                if len(key) not in (4, 8):
                    return read_json(unwrapped(key))[1]
        return plain_value(key)

    @staticmethod
    def prefix_of(data: bytes, in_header: bytes | None, name: str) -> tuple[bytes, BytesIO]:
        """The bytes that name a record's schema, and the rest."""
        data = in_header + data if in_header else data
        length = PREFIX_BYTES.get(data[:1], 0)
        if not 0 < length <= len(data):
            raise Rejection("invalid", f"not {name}: it does not begin with a schema's id")
        return data[:length], BytesIO(data[length:])

    def decoded(self, data: bytes, in_header: bytes | None) -> bytes:
        check_size(data)
        prefix, rest = self.prefix_of(data, in_header, self._name)
        try:
            value = self._decoder(prefix)(rest)
            if rest.read(1):
                raise ValueError("it goes on past the end of its schema")
            return _encode(value)
        except (Rejection, Unavailable, ConfigError):
            raise
        except Exception as error:  # on bad bytes the libraries raise errors of every sort
            raise Rejection("invalid", f"not {self._name}: {shown(str(error) or repr(error))}") from None

    def _new_decoder(self, prefix: bytes) -> Callable[[BytesIO], Any]:
        return self._module().decoder(prefix, self._registry)  # type: ignore[no-any-return]

    def _module(self) -> Any:
        try:
            import_module("confluent_kafka.schema_registry")
            return import_module(f"{__name__}.{self._name}")
        except ImportError:
            raise missing_extra(self._name, f'format = "{self._name}"') from None
