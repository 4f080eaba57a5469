"""Names of one kind of element, and the way from a name to its position in the arrays."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from .arrays import Ints, ints
from .errors import FieldPath, InputError, Origin, unknown


class Names(tuple[str, ...]):
    """A tuple of unique names."""

    what: str
    position: dict[str, int]
    _any_case = False

    @classmethod
    def of(cls, what: str, names: Iterable[str], origin: Origin, path: Callable[[int], FieldPath]) -> Names:
        self = cls(names)
        self.what, self.position = what, {}
        for k, name in enumerate(self):
            if self.position.setdefault(name, k) != k:
                raise origin.error(path(k), f"there is already a {what} {name!r}")
        return self

    def in_any_case(self) -> None:
        """`find` then takes `Sw2` for `sw2`, as OpenDSS would."""
        self._any_case = True

    def find(self, name: str) -> int:
        name = name.lower() if self._any_case and name not in self.position and name.lower() in self.position else name
        if name not in self.position:
            raise InputError(unknown(self.what, name, self))
        return self.position[name]

    def resolve(self, records: Sequence[object], table: str, field: str, origin: Origin) -> Ints:
        """The position that `field` names in each record of a table; -1 where the field is empty."""
        names = [getattr(record, field) for record in records]
        try:
            return ints(-1 if name is None else self.position[name] for name in names)
        except KeyError as error:
            name = error.args[0]
            raise origin.error((table, names.index(name), field), unknown(self.what, name, self)) from None


def circuits(ends: Iterable[tuple[str, str, str | None]]) -> list[str]:
    """Circuit ids as given, or else 1, 2, ... in order among the branches that join the same two places."""
    seen: Counter[frozenset[str]] = Counter()
    result = []
    for a, b, circuit in ends:
        pair = frozenset((a, b))
        seen[pair] += 1
        result.append(circuit or str(seen[pair]))
    return result


def ids_by_bus(records: Iterable[tuple[str | None, str]]) -> list[str]:
    """Ids as given, or else the bus's id, followed by `.2`, `.3`, ... for further ones at that bus."""
    seen: Counter[str] = Counter()
    result = []
    for given, bus in records:
        seen[bus] += 1
        result.append(given or (bus if seen[bus] == 1 else f"{bus}.{seen[bus]}"))
    return result


def as_typed(name: str) -> str:
    """In lower case, and `69` for `69.0`, which is how data frames write the whole numbers of a column with gaps."""
    return name.lower().removesuffix(".0").removesuffix(",0")
