"""Keep a pool that goes on from an old snapshot from using an assignment's id a second time."""

import msgspec

from streamer.errors import StateError


def with_numbers_from(number: int, page: bytes) -> bytes:
    """The last page of a run, with the pool's next entry numbered no lower than this."""
    try:
        fields = msgspec.msgpack.decode(page, type=dict[str, msgspec.Raw])
        number = max(number, msgspec.msgpack.decode(fields["next_number"], type=int))
    except (msgspec.DecodeError, KeyError) as error:
        raise StateError(f"the snapshot is damaged: {error}") from None
    return msgspec.msgpack.encode({**fields, "next_number": number})
