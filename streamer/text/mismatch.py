"""Say, in a user's words, where a value does not fit its type.

msgspec does the validating. Its messages leave out table keys and the value at fault, so once it
has refused a document, this module walks the document again to find and describe the place.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import msgspec
from msgspec import inspect as shapes

from streamer.text.wording import child, shown, unknown

_type_info = cache(shapes.type_info)


def find_mismatch(value: Any, expected: Any, path: str = "") -> str | None:
    """The first fault, such as `counts.billing: expected a whole number >= 0, got -3`."""
    return next(_faults(value, _type_info(expected), path), None)


def _faults(value: Any, shape: shapes.Type, path: str) -> Iterator[str]:
    options = shape.types if isinstance(shape, shapes.UnionType) else (shape,)
    structs = [option for option in options if isinstance(option, shapes.StructType)]
    if structs and isinstance(value, dict):
        yield from _struct_faults(value, structs, path)
        return
    for option in options:
        if isinstance(option, shapes.DictType) and isinstance(value, dict):
            for key, item in value.items():
                yield from _faults(item, option.value_type, child(path, key))
            return
        if isinstance(option, shapes.ListType | shapes.TupleType) and isinstance(value, list):
            items = _item_shapes(option, len(value))
            if len(items) == len(value):
                for position, (item, item_shape) in enumerate(zip(value, items, strict=True)):
                    yield from _faults(item, item_shape, f"{path}[{position}]")
                return
        if _fits(value, option):
            return
    wanted = dict.fromkeys(_described(option) for option in options if not isinstance(option, _UNSPOKEN))
    yield f"{path or 'top level'}: expected {' or '.join(wanted) or 'true or false'}, got {shown(value)}"


_UNSPOKEN = (shapes.NoneType, shapes.BoolType)


def _item_shapes(shape: shapes.ListType | shapes.TupleType, count: int) -> list[shapes.Type]:
    return list(shape.item_types) if isinstance(shape, shapes.TupleType) else [shape.item_type] * count


def _struct_faults(table: dict[str, Any], structs: list[shapes.StructType], path: str) -> Iterator[str]:
    struct = structs[0]
    if (tag_field := struct.tag_field) and (len(structs) > 1 or tag_field in table):
        matching = [option for option in structs if option.tag == table.get(tag_field)]
        if not matching:
            kinds = ", ".join(shown(option.tag) for option in structs)
            got = shown(table[tag_field]) if tag_field in table else "nothing"
            yield f"{child(path, tag_field)}: expected one of {kinds}, got {got}"
            return
        struct = matching[0]
    fields = {field.encode_name: field for field in struct.fields}
    for key, item in table.items():
        if key in fields:
            yield from _faults(item, fields[key].type, child(path, key))
        elif struct.forbid_unknown_fields and key != tag_field:
            valid = [*fields, tag_field] if tag_field else list(fields)
            yield f"{child(path, key)}: {unknown('key', key, valid)}"
    for key, field in fields.items():
        if field.required and key not in table:
            yield f"{child(path, key)}: missing"


def _fits(value: Any, shape: shapes.Type) -> bool:
    match shape:
        case shapes.AnyType() | shapes.RawType():
            return True
        case shapes.NoneType():
            return value is None
        case shapes.BoolType():
            return isinstance(value, bool) or value in ("true", "false")
        case shapes.LiteralType():
            return value in shape.values
        case shapes.StrType():
            longest = shape.max_length
            return isinstance(value, str) and (shape.min_length or 0) <= len(value) <= (longest or len(value))
        case shapes.IntType() | shapes.FloatType():
            return _number_fits(value, shape)
    return False


def _number_fits(value: Any, shape: shapes.IntType | shapes.FloatType) -> bool:
    try:
        number = msgspec.convert(value, int if isinstance(shape, shapes.IntType) else float, strict=False)
    except msgspec.ValidationError:
        return False
    return (
        (shape.ge is None or number >= shape.ge)
        and (shape.gt is None or number > shape.gt)
        and (shape.le is None or number <= shape.le)
        and (shape.lt is None or number < shape.lt)
    )


def _described(shape: shapes.Type) -> str:
    match shape:
        case shapes.IntType() | shapes.FloatType():
            noun = "a whole number" if isinstance(shape, shapes.IntType) else "a number"
            signs = ((">=", shape.ge), (">", shape.gt), ("<=", shape.le), ("<", shape.lt))
            bounds = " and ".join(f"{sign} {bound:g}" for sign, bound in signs if bound is not None)
            return f"{noun} {bounds}".strip()
        case shapes.StrType() if shape.max_length:
            return f"text of {shape.min_length or 0} to {shape.max_length} characters"
        case shapes.StrType():
            return "text"
        case shapes.LiteralType():
            return " or ".join(map(shown, shape.values))
        case shapes.TupleType():
            return f"a list of {len(shape.item_types)}"
        case shapes.DictType() | shapes.StructType():
            return "a table"
    return "a list"
