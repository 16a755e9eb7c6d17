"""Bounds on what comes in, set well above real use. `docs/reference/events.md` lists them for users."""

from typing import Annotated

from msgspec import Meta

MAX_RECORD_BYTES = 16 * 2**20
MAX_NESTING = 200
MAX_JOBS_IN_EVENT = 10**9
MAX_OUTPUT_BYTES = 1_000_000  # under the defaults of both the broker and librdkafka
MAX_MAGNITUDE = 1e15  # sums of such numbers stay far from overflow

Text = Annotated[str, Meta(min_length=1, max_length=512)]
Number = Annotated[float, Meta(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]
Amount = Annotated[float, Meta(ge=0, le=MAX_MAGNITUDE)]
Positive = Annotated[float, Meta(gt=0, le=MAX_MAGNITUDE)]
Whole = Annotated[int, Meta(ge=1, le=10**12)]
