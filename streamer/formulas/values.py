"""What values mean to each other. Unknown is None, or NaN where only a number can stand."""

import math
from typing import Final

NAN: Final = math.nan


def as_number(value: object) -> float:
    if isinstance(value, float):
        return NAN if math.isinf(value) else value
    try:
        return float(value) if isinstance(value, int) else NAN
    except OverflowError:
        return NAN


def as_known(value: object) -> object:
    """Whole numbers stay whole, so that long ids do not round into each other."""
    if isinstance(value, str) or not math.isnan(as_number(value)):
        return value
    return value if isinstance(value, (list, dict)) else None


def as_truth(value: object) -> bool | None:
    if isinstance(value, bool):
        return value
    number = as_number(value)
    return None if math.isnan(number) else number != 0


def as_label(value: object) -> str | None:
    """The way a category or a table's key spells the value."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    number = as_number(value)
    if math.isnan(number):
        return None
    if isinstance(value, int):
        return str(value)
    return str(int(number)) if number.is_integer() else repr(number)


def equal(left: object, right: object, as_text: bool) -> bool | None:
    """With `as_text` one side is meant to be text, so "gold" is not 3. Without, it may be a broken number."""
    if isinstance(left, str):
        return _spells(left, right, as_text)
    if isinstance(right, str):
        return _spells(right, left, as_text)
    if math.isnan(as_number(left)) or math.isnan(as_number(right)):
        return None
    return left == right


def _spells(text: str, value: object, as_text: bool) -> bool | None:
    label = as_label(value)
    if label is None:
        return None
    if text == label:
        return True
    return False if as_text or isinstance(value, str) or _is_digits(text) else None


def _is_digits(text: str) -> bool:
    return len(text) <= 20 and text.isdecimal()  # a long text is not read again for each item of a list


def among(value: object, items: object, as_text: bool) -> bool | None:
    # Unlike in SQL, a missing value is unknown in an empty list too: `not in` must not let it through.
    if isinstance(items, dict):
        key = as_label(value)
        return None if key is None else key in items
    if not isinstance(items, list) or (not isinstance(value, str) and math.isnan(as_number(value))):
        return None
    found: bool | None = False
    for item in items:
        same = equal(value, item, as_text)
        if same is None:
            found = None
        elif same:
            return True
    return found


def entry(holder: object, key: object) -> object:
    if isinstance(holder, dict):
        label = as_label(key)
        return None if label is None else as_known(holder.get(label))
    if isinstance(holder, list):
        place = float(key) if isinstance(key, str) and _is_digits(key) else as_number(key)
        if 0 <= place < len(holder) and place == int(place):  # a job's -1 must not wrap round
            return as_known(holder[int(place)])
    return None
