"""The options that `simulate`, `replay` and `teach` share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

LogArgument = Annotated[Path, typer.Argument(metavar="LOG.csv", help="A CSV file with a row for each job.")]
TypeColumn = Annotated[str, typer.Option(metavar="NAME", help="The column of job types.")]
ServerColumn = Annotated[str, typer.Option(metavar="NAME", help="The column of servers.")]
RewardColumn = Annotated[str, typer.Option(metavar="NAME", help="The column of rewards.")]
EncodingOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The log's encoding, such as cp1252, if it is not found.")
]
DecimalOption = Annotated[
    Literal["point", "comma"] | None, typer.Option(help="The log's decimal mark, if it is not found.")
]

PoolOption = Annotated[str | None, typer.Option(metavar="NAME", help="The pool, if there are several.")]
PolicyOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        help="Only this policy: adaptive, paper, explore-then-commit, ucb or round-robin. May be repeated.",
    ),
]
TrialsOption = Annotated[int, typer.Option(min=1, max=100_000, metavar="N", help="Runs of each policy.")]
SeedOption = Annotated[int, typer.Option(min=0, metavar="N", help="The first trial's seed.")]
CoresOption = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Processes to use.", show_default="all")
]
PlotOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw regret and violation in a PNG, SVG or PDF file.")
]
