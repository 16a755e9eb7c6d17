"""What every kind of limit tells the rest of the code, which never asks for a kind by name."""

from typing import ClassVar, NamedTuple

from streamer.text import Amount, Section, check_names

PerServer = Amount | dict[str, Amount]  # one number means every server


class Kind(NamedTuple):
    """How the books and the prices treat a limit."""

    name: str
    highest_price: float  # of a usual job; where limits conflict, the higher one wins
    easing: str  # one more unit of it, in words
    sign: int = 1  # -1 for a floor, which counts jobs as negative
    is_share: bool = False  # its allowance is for each job of the pool, and not for each slot
    is_money: bool = False  # jobs have costs that are learnt, and what is not spent keeps

    @property
    def is_load(self) -> bool:
        """A number of jobs a slot, which traffic can exceed whatever the routing."""
        return not self.is_share and not self.is_money


class Terms(NamedTuple):
    """A limit's numbers, as the user gave them."""

    limit: PerServer  # an amount or a share
    max_excess: PerServer | None = None
    cost: Amount | dict[str, PerServer] | None = None
    max_cost: float | None = None
    shared: bool = False


class Limit(Section, frozen=True, tag_field="kind"):
    """One table under `[pools.NAME.constraints]`."""

    behaviour: ClassVar[Kind]

    @property
    def terms(self) -> Terms:
        raise NotImplementedError

    def check(self, job_types: list[str], servers: list[str], path: str) -> None:
        """Raises `ConfigError`. Any key that is a table is by server, unless a kind knows better."""
        for key in self.__struct_fields__:
            if key != "cost":
                check_names(getattr(self, key), "server", servers, f"{path}.{key}")
