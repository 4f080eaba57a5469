"""Names of one kind of element, and the way from a name to its position in the arrays."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from .arrays import Ints, ints
from .errors import FieldPath, InputError, Origin, unknown_name_message


class Names(tuple[str, ...]):
    """The unique names of one kind of element, in the order of the arrays that describe those elements.

    `position` maps each name to its index. `what` is the word for one such element in messages, such as `bus`.
    """

    what: str
    position: dict[str, int]
    _ignores_case = False

    @classmethod
    def of(cls, what: str, names: Iterable[str], origin: Origin, path: Callable[[int], FieldPath]) -> Names:
        """Index the names. Raise `InputError` if one stands twice; `path(k)` is where name k stands in the file."""
        result = cls(names)
        result.what = what
        result.position = {}
        for k, name in enumerate(result):
            if result.position.setdefault(name, k) != k:
                raise origin.error(path(k), f"there is already a {what} {name!r}")
        return result

    def ignore_case(self) -> None:
        """Make `find` take `Sw2` for `sw2`, as OpenDSS would."""
        self._ignores_case = True

    def find(self, name: str) -> int:
        """Return the index of a name. Raise `InputError`, with the nearest names, if it is unknown."""
        if name in self.position:
            return self.position[name]
        if self._ignores_case and name.lower() in self.position:
            return self.position[name.lower()]
        raise InputError(unknown_name_message(self.what, name, self))

    def resolve(self, records: Sequence[object], table: str, field: str, origin: Origin) -> Ints:
        """Return the index of the name that `field` holds in each record of a table, or -1 where it is empty."""
        names = [getattr(record, field) for record in records]
        try:
            return ints(-1 if name is None else self.position[name] for name in names)
        except KeyError as error:
            name = error.args[0]
            raise origin.error((table, names.index(name), field), unknown_name_message(self.what, name, self)) from None


def circuit_ids(ends: Iterable[tuple[str, str, str | None]]) -> list[str]:
    """Return the circuit id of each branch, given its two ends and its stated id.

    A branch that states none gets its place, from 1, among the branches that join the same two ends.
    """
    count: Counter[frozenset[str]] = Counter()
    result = []
    for from_name, to_name, circuit in ends:
        pair = frozenset((from_name, to_name))
        count[pair] += 1
        result.append(circuit or str(count[pair]))
    return result


def ids_by_bus(records: Iterable[tuple[str | None, str]]) -> list[str]:
    """Return the id of each piece of equipment, given its stated id and its bus.

    One that states none takes the id of its bus, followed by `.2`, `.3`, ... if it is not the first at that bus.
    """
    count: Counter[str] = Counter()
    result = []
    for stated_id, bus in records:
        count[bus] += 1
        if stated_id:
            result.append(stated_id)
        elif count[bus] == 1:
            result.append(bus)
        else:
            result.append(f"{bus}.{count[bus]}")
    return result


def comparable_name(name: str) -> str:
    """Return a name in the form in which names from spreadsheets are compared.

    That is lower case, and `69` for `69.0`, which is how data frames write the whole numbers of a column with gaps.
    """
    return name.lower().removesuffix(".0").removesuffix(",0")
