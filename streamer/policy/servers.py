"""Tell the model, the limits and a rollout when a server joins, changes, is out or leaves."""

from collections import Counter

from streamer.limits import Books
from streamer.model import MOST_TRAITS, Model, Server, traits_in
from streamer.policy.regret import Regret
from streamer.policy.rollout.arms import Rollout


class ServerChanges:
    def __init__(
        self, model: Model, all_books: list[Books], rollout: Rollout | None, regret: Regret, is_open: bool
    ) -> None:
        self._model = model
        self._all_books = all_books
        self._rollout = rollout
        self._regret = regret
        self._is_open = is_open
        self.is_live = False  # or else saved rows are being loaded
        # In a closed roster, a value that one server has, or all have, says no more than their names.
        times = Counter([trait for server in model.servers for trait in traits_in(server.attributes)])
        self._telling = {trait for trait, count in times.items() if 1 < count < len(model.servers)}
        self._in_file = set(times)
        for server in model.servers:
            self._set_traits(server)

    def _set_traits(self, server: Server) -> None:
        traits = [
            it
            for it in traits_in(server.attributes)
            if self._is_open or it in self._telling or it not in self._in_file
        ]
        self._model.set_traits(server, traits[:MOST_TRAITS])

    def add(self, name: str, attributes: dict[str, object]) -> Server:
        server = self._model.add_server(name)
        server.attributes = attributes
        self._set_traits(server)
        for books in self._all_books:
            books.place_server(server, True, self.is_live)
        return server

    def change(self, server: Server, attributes: dict[str, object], is_retired: bool) -> None:
        server.attributes = attributes
        self._model.set_retired(server, is_retired)
        self._set_traits(server)
        for books in self._all_books:
            books.place_server(server, False, self.is_live)

    def remove(self, server: Server) -> None:
        for books in self._all_books:
            books.remove_server(server)
        if self._rollout is not None:
            self._rollout.lift.remove_server(server.name)
        self._model.remove_server(server)

    def set_available(self, server: Server, is_available: bool) -> None:
        if is_available != server.is_available:
            server.is_available = is_available
            server.touch()
            self._regret.note_availability(server)
            for books in self._all_books:
                books.follow_server(server)

    def refresh(self) -> None:
        """Saved rows have been loaded."""
        for server in self._model.everyone.values():
            self._set_traits(server)
