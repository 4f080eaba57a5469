"""The network that is being built from a PWF deck: its buses, and the look-ups that the other blocks need."""

from __future__ import annotations

from ..builder import Fields, NetworkBuilder, positive_or_none
from .card import Card, RecordKey
from .deck import PwfDeck

PV_BUS = 1
SWING_BUS = 2
# The voltage limits of a group of DGLT that leaves them blank.
DEFAULT_V_MIN_PU = 0.8
DEFAULT_V_MAX_PU = 1.2
# Planning decks give generator terminals and star points a base of 990 to 999 kV, and ANAREDE's default is 1 kV.
_PLACEHOLDER_BASES_KV = {1.0, *range(990, 1000)}


class PwfCase(NetworkBuilder):
    """Collects the records of a PWF deck, starting with its buses.

    `bus_cards` and `buses` are keyed by bus id, and `branches` by `PwfDeck.branch_key`.
    """

    def __init__(self, file: str, text: str) -> None:
        super().__init__(file)
        self.deck = PwfDeck(text, self)
        self.base_mva = self.deck.constants.get("BASE", 100.0)
        self.bus_cards = {card.id("bus"): card for card in self.deck.cards("DBAR")}
        self.buses = {bus: self._add_bus(bus, card) for bus, card in self.bus_cards.items()}
        self.branches: dict[RecordKey, Fields] = {}

    def bus(self, card: Card, field: str) -> str:
        """Return the id of the bus that a field names."""
        bus = card.id(field)
        if bus not in self.bus_cards:
            raise card.error(f"bus {bus} is not in DBAR")
        return bus

    def allows(self, option: str) -> bool:
        """Return True unless the deck turns this execution option off."""
        return self.deck.options.get(option, True)

    def buses_in_service(self, *buses: str) -> bool:
        return all(self.bus_cards[bus].is_on() for bus in buses)

    def controlled_bus(self, card: Card, own_bus: str) -> str:
        """Return the bus whose voltage some equipment controls, or `own_bus` if that is blank, unknown or off."""
        bus = card.id("controlled", 0)
        if bus != "0" and bus not in self.bus_cards:
            self.remark("ignored", "controlled buses that are not in DBAR", card.line)
        return bus if bus in self.bus_cards and self.buses_in_service(bus) else own_bus

    def branch(self, card: Card) -> Fields:
        """Return the record of the circuit that a card names."""
        key = self.deck.branch_key(card)
        if key not in self.branches:
            raise card.error(f"circuit {key[2]} from bus {card.id('from')} to bus {card.id('to')} is not in DLIN")
        return self.branches[key]

    def _add_bus(self, bus: str, card: Card) -> Fields:
        base_group = self.deck.blocks["DGBT"].get((card.key_text("base_group"),))
        limit_group = self.deck.blocks["DGLT"].get((card.key_text("limit_group"),))
        base_kv = base_group.number("kV", 1) if base_group else 1
        limits = {}
        if limit_group:
            v_min_pu = limit_group.number("Vmin", DEFAULT_V_MIN_PU)
            v_max_pu = limit_group.number("Vmax", DEFAULT_V_MAX_PU)
            if 0 <= v_min_pu < v_max_pu:
                limits = {"v_min_pu": v_min_pu, "v_max_pu": v_max_pu}
        return self.add(
            "buses",
            card.line,
            id=bus,
            name=card.text("name"),
            base_kv=None if base_kv in _PLACEHOLDER_BASES_KV else positive_or_none(base_kv),
            area=card.id("area", 1),
            slack=int(card.choice("type", "0123", default="0")) == SWING_BUS,
            vm_pu=positive_or_none(card.number("voltage", 1)) or 1.0,
            va_deg=card.number("angle", 0),
            **limits,
        )


def units_in_operation(card: Card) -> int:
    """Return how many units of a group of generators, loads or banks are in operation."""
    count = card.integer("running", card.integer("units", 1))
    return count if card.is_on() else 0
