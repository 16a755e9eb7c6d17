"""The numbers that all running estimates share. docs/design/constants.md lists the others."""

from typing import Final

FEW: Final = 10.0  # observations that a first guess is worth: more steadies a young estimate
SHORT_RUN: Final = 100.0  # observations behind an estimate that must follow its subject quickly
LONG_RUN: Final = 1000.0  # and behind one that must be precise
GROWTH: Final = 0.125  # the part by which evidence grows between two steps: less is finer, and slower
WILD: Final = 100.0  # times the usual: one value beyond that moves a mean no further
NEGLIGIBLE: Final = 0.1  # a part that is taken for none


def was_wild(first: float, second: float) -> bool:
    """Each value is checked against the mean before it, so only the second can check the first.

    A mean that is too small soon grows, and one that is too large lasts. So it then begins again.
    """
    return 0.0 < abs(second) * WILD < abs(first)
