"""Protobuf, with no generated code: each message's class is built from the registry's descriptor."""

import base64
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from importlib import import_module
from io import BytesIO
from typing import Any

from confluent_kafka.schema_registry import Schema
from google.protobuf import descriptor_pool, json_format, message_factory
from google.protobuf.descriptor_pb2 import FileDescriptorProto

from streamer.events.sources.record import Unavailable
from streamer.events.sources.registry import Registry

_FORM = "serialized"
# A registry does not hold these. Importing a file's module adds it to the default pool.
_BUILT_IN = {"google/": "google.", "confluent/": "confluent_kafka.schema_registry.confluent."}
_WITH_A_JSON_FORM = {f"google/protobuf/{name}.proto" for name in ("timestamp", "duration", "struct")}


def decoder(prefix: bytes, registry: Registry) -> Callable[[BytesIO], Any]:
    schema = registry.schema(prefix, _FORM)
    if schema.schema_type != "PROTOBUF":
        raise ValueError(f"its schema is {schema.schema_type or 'AVRO'}")
    pool = descriptor_pool.DescriptorPool()
    for name, other in registry.references(schema, _FORM, lambda name: _has(pool, name)):
        _add(pool, _file(name, other))
    _add(pool, file := _file("record.proto", schema))

    @lru_cache(100)
    def class_at(indexes: tuple[int, ...]) -> Any:
        names, messages = [file.package] if file.package else [], file.message_type
        for index in indexes:
            names.append(messages[index].name)
            messages = messages[index].nested_type
        return message_factory.GetMessageClass(pool.FindMessageTypeByName(".".join(names)))

    def decode(data: BytesIO) -> Any:
        indexes = tuple(_index(data) for _ in range(_index(data))) or (0,)
        return _plain(class_at(indexes).FromString(data.read()))

    return decode


def _file(name: str, schema: Schema) -> FileDescriptorProto:
    try:
        file = FileDescriptorProto.FromString(base64.b64decode(schema.schema_str or "", validate=True))
    except ValueError:
        raise Unavailable(
            "the schema registry gives Protobuf as text: it must take format=serialized"
        ) from None
    file.name = name
    return file


def _add(pool: Any, file: FileDescriptorProto) -> None:
    for name in file.dependency:
        _has(pool, name)
    pool.Add(file)


def _has(pool: Any, name: str) -> bool:
    """Whether the pool has this file, after adding it if it is one of the built-in ones."""
    with suppress(KeyError):
        return bool(pool.FindFileByName(name))
    for folder, package in _BUILT_IN.items():
        if name.startswith(folder):
            module = package + name.removeprefix(folder).removesuffix(".proto").replace("/", ".") + "_pb2"
            with suppress(ImportError):
                file = FileDescriptorProto.FromString(import_module(module).DESCRIPTOR.serialized_pb)
                file.name = name
                _add(pool, file)
                return True
    return False


def _index(data: BytesIO) -> int:
    """A zigzag varint, of those that say which of a file's messages this is."""
    number = 0
    for shift in range(0, 28, 7):
        byte = data.read(1)
        if not byte:
            break
        number |= (byte[0] & 0x7F) << shift
        if byte[0] < 0x80 and not number & 1:
            return number >> 1
    raise ValueError("it does not say which message it is")


def _plain(message: Any) -> Any:
    """The wire leaves a zero out, so a field that cannot be unset is given whether it came or not."""
    descriptor = message.DESCRIPTOR
    if descriptor.file.name in _WITH_A_JSON_FORM:
        return json_format.MessageToDict(message)
    if descriptor.file.name == "google/protobuf/wrappers.proto":
        return message.value
    values = {}
    for field in descriptor.fields:
        value = getattr(message, field.name)
        if not field.is_repeated:
            if not field.has_presence or message.HasField(field.name) or field.has_default_value:
                values[field.name] = _single(field, value)
        elif value and field.message_type and field.message_type.GetOptions().map_entry:
            of_values = field.message_type.fields_by_name["value"]
            values[field.name] = {str(key): _single(of_values, value[key]) for key in sorted(value)}
        elif value:  # an empty list was never set: as `eligible` it must not mean nowhere
            values[field.name] = [_single(field, each) for each in value]
    return values


def _single(field: Any, value: Any) -> Any:
    if field.message_type:
        return _plain(value)
    if field.enum_type and (known := field.enum_type.values_by_number.get(value)):
        return known.name
    return float(f"{value:.7g}") if field.type == field.TYPE_FLOAT else value  # 0.1, not 0.10000000149
