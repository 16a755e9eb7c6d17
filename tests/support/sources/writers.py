"""Records as confluent-kafka's own serializers write them. Each writer turns a dict into bytes."""

import json

from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import descriptor_pool, json_format, message_factory, text_format, timestamp_pb2
from google.protobuf.descriptor_pb2 import FileDescriptorProto

# As protoc would describe it. A Rating is the second message, so its records must say which they are.
_PROTO = """
name: "team.proto" package: "team" syntax: "proto3"
dependency: "google/protobuf/timestamp.proto"
enum_type { name: "Task" value { name: "billing" number: 0 } value { name: "outage" number: 1 } }
message_type {
  name: "Request"
  field { name: "request_id" number: 1 type: TYPE_STRING label: LABEL_OPTIONAL }
  field { name: "task" number: 2 type: TYPE_ENUM type_name: ".team.Task" label: LABEL_OPTIONAL }
  field { name: "allowed" number: 3 type: TYPE_STRING label: LABEL_REPEATED }
  field { name: "tokens" number: 4 type: TYPE_INT64 label: LABEL_OPTIONAL }
  field { name: "at" number: 5 type_name: ".google.protobuf.Timestamp" type: TYPE_MESSAGE
          label: LABEL_OPTIONAL }
}
message_type {
  name: "Rating"
  field { name: "request_id" number: 1 type: TYPE_STRING label: LABEL_OPTIONAL }
  field { name: "score" number: 2 type: TYPE_FLOAT label: LABEL_OPTIONAL }
}
"""


def avro_writer(registry, topic, **fields):
    """`fields` are Avro types by name. One that may be null is so by default."""
    listed = [
        {"name": name, "type": kind} | ({"default": None} if isinstance(kind, list) else {})
        for name, kind in fields.items()
    ]
    schema = json.dumps({"type": "record", "name": "Row", "fields": listed})
    serializer = AvroSerializer(registry.client(), schema)
    return lambda value: serializer(value, SerializationContext(topic, MessageField.VALUE))


def protobuf_writer(registry, topic, message):
    pool = descriptor_pool.DescriptorPool()
    pool.AddSerializedFile(timestamp_pb2.DESCRIPTOR.serialized_pb)
    pool.Add(text_format.Parse(_PROTO, FileDescriptorProto()))
    shape = message_factory.GetMessageClass(pool.FindMessageTypeByName(f"team.{message}"))
    serializer = ProtobufSerializer(shape, registry.client())
    context = SerializationContext(topic, MessageField.VALUE)
    return lambda value: serializer(json_format.ParseDict(value, shape()), context)
