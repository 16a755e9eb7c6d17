"""Avro. Each record is read by the schema that it was written with, so schemas may change freely."""

from collections.abc import Callable
from io import BytesIO
from typing import Any

import orjson
from fastavro import parse_schema, schemaless_reader

from streamer.events.sources.registry import Registry


def decoder(prefix: bytes, registry: Registry) -> Callable[[BytesIO], Any]:
    schema = registry.schema(prefix, None)
    if schema.schema_type not in (None, "AVRO"):
        raise ValueError(f"its schema is {schema.schema_type}")
    named: dict[str, Any] = {}
    for _, other in registry.references(schema, None, named.__contains__):
        parse_schema(orjson.loads(other.schema_str or ""), named)
    parsed = parse_schema(orjson.loads(schema.schema_str or ""), named)
    if parsed == "bytes":  # the standard serializers write these bare
        return BytesIO.read
    if isinstance(parsed, list):  # a topic with several types of record: each branch must know every name
        parsed = [_with_names(branch, named) for branch in parsed]
    return lambda data: schemaless_reader(data, parsed, handle_unicode_errors="replace")


def _with_names(branch: Any, named: dict[str, Any]) -> Any:
    if isinstance(branch, str) and branch in named:
        return {**named[branch], "__fastavro_parsed": True, "__named_schemas": named}
    return branch
