"""The AC side of a PWF deck. Impedances are in per cent. A bus's stored voltage is the set-point of its controls."""

from __future__ import annotations

from pathlib import Path

from ...records.network import Network
from ..builder import MAX_MEGABYTES, Builder, Fields, RowOrigin, positive
from ..text import read_text
from .deck import Card, Deck, Key
from .hvdc import add_links
from .selection import selected

PV, SWING = 1, 2
# Planning decks give generator terminals and star points a base of 990 to 999 kV, and ANAREDE's default is 1 kV.
_NO_BASE_KV = {1.0, *range(990, 1000)}


def read_pwf(path: Path) -> tuple[Network, RowOrigin]:
    case = _Case(str(path), read_text(path, MAX_MEGABYTES))
    description = "; ".join(filter(None, ("ANAREDE PWF", case.deck.title)))
    return case.build(name=path.stem, description=description, base_mva=case.base_mva)


class _Case(Builder):
    def __init__(self, file: str, text: str) -> None:
        super().__init__(file)
        self.deck = deck = Deck(text, self)
        self.base_mva = deck.constants.get("BASE", 100.0)
        self.cards = {card.id("bus"): card for card in deck.cards("DBAR")}
        self.buses = {bus: self._bus(bus, card) for bus, card in self.cards.items()}
        self.branches: dict[Key, Fields] = {}
        self._areas()
        self._generators()
        self._loads()
        for block, add in (
            ("DLIN", self._branch),
            ("DCSC", self._series_capacitor),
            ("DSHL", self._line_shunt),
            ("DCTR", self._transformer_control),
            ("DBSH", self._bank),
            ("DCER", self._compensator),
            ("DINJ", self._equivalent),
        ):
            for card in deck.cards(block):
                add(card)
        erased = {card.id("from") for card in deck.cards("DBSH") if card.choice("erase", "SN", "N") == "S"}
        for bus, card in self.cards.items():
            if bus not in erased and (q_mvar := card.number("shunt", 0)):
                self.attach("shunts", card.line, bus, bus=bus, q_mvar=q_mvar, in_service=card.is_on())
        add_links(self, deck, {bus: card.is_on() for bus, card in self.cards.items()})
        if deck.options.get("QLIM") is False:
            self.say("ignored", "that the deck turns reactive limits off, which here is --no-q-limits")
        if deck.options.get("VLIM") and any(card.text("type") == "3" for card in self.cards.values()):
            self.say("approximated", "buses of type 3 are plain load buses, whose voltage is not held within limits")

    def bus(self, card: Card, name: str) -> str:
        if (bus := card.id(name)) not in self.cards:
            raise card.error(f"bus {bus} is not in DBAR")
        return bus

    def _allows(self, option: str) -> bool:
        return self.deck.options.get(option, True)

    def _on(self, *buses: str) -> bool:
        return all(self.cards[bus].is_on() for bus in buses)

    def _controlled(self, card: Card, own: str) -> str:
        if (bus := card.id("controlled", 0)) != "0" and bus not in self.cards:
            self.say("ignored", "controlled buses that are not in DBAR", card.line)
        return bus if bus in self.cards and self._on(bus) else own

    def _bus(self, bus: str, card: Card) -> Fields:
        base, limits = (
            self.deck.blocks[b].get((card.group(g),)) for b, g in (("DGBT", "base_group"), ("DGLT", "limit_group"))
        )
        kv = base.number("kV", 1) if base else 1
        low, high = (limits.number("Vmin", 0.8), limits.number("Vmax", 1.2)) if limits else (0, 0)
        return self.add(
            "buses",
            card.line,
            id=bus,
            name=card.text("name"),
            base_kv=None if kv in _NO_BASE_KV else positive(kv),
            area=card.id("area", 1),
            slack=int(card.choice("type", "0123", "0")) == SWING,
            vm_pu=positive(card.number("voltage", 1)) or 1.0,
            va_deg=card.number("angle", 0),
            **({"v_min_pu": low, "v_max_pu": high} if 0 <= low < high else {}),
        )

    def _areas(self) -> None:
        stated = {card.id("area"): card for card in self.deck.cards("DARE")}
        for area in dict.fromkeys([*stated, *(bus["area"] for bus in self.buses.values())]):
            if card := stated.get(area):
                self.add(
                    "areas",
                    card.line,
                    id=area,
                    name=card.text("name").strip("* "),
                    export_mw=card.number("export", 0) or None,
                )
            else:
                self.add("areas", 0, id=area)

    def _generators(self) -> None:
        """Blank reactive limits are zero if the deck turns limits on, and else there are none."""
        more, units = {card.id("bus"): card for card in self.deck.cards("DGER")}, self._units()
        for bus, card in self.cards.items():
            holds = int(card.text("type", "0")) in (PV, SWING)
            given = {name: card.number(name, 0) for name in ("Pg", "Qg", "Qmin", "Qmax")}
            if bus in units and not card.has("Pg"):
                given = units[bus]
            if not (holds or given["Pg"] or given["Qg"]):
                continue
            limited = holds and (card.has("Qmin") or card.has("Qmax") or bus in units or self.deck.options.get("QLIM"))
            low, high = sorted((given["Qmin"], given["Qmax"])) if limited else (None, None)
            far = (
                self._controlled(card, bus) if holds and self._allows("CREM") and not self.buses[bus]["slack"] else bus
            )
            record = self.add(
                "generators",
                card.line,
                bus=bus,
                p_mw=given["Pg"],
                q_mvar=given["Qg"],
                vm_pu=self.buses[far]["vm_pu"] if holds else None,
                regulated_bus=far if far != bus else None,
                q_min_mvar=low,
                q_max_mvar=high,
                in_service=card.is_on(),
            )
            if extra := more.get(bus):
                record |= {"p_min_mw": extra.number("Pmin", 0), "q_share": positive(extra.number("share", 100)) or 100}
                record |= {"p_max_mw": extra.number("Pmax")} if extra.number("Pmax", 99999) < 99999 else {}
                record |= {"rating_mva": positive(extra.number("MVA", 0))}

    def _units(self) -> dict[str, dict[str, float]]:
        totals: dict[str, dict[str, float]] = {}
        for card in self.deck.cards("DGEI"):
            total, running = totals.setdefault(self.bus(card, "bus"), {}), _running(card)
            for name, default in (("Pg", 0), ("Qg", 0), ("Qmin", -9999), ("Qmax", 9999)):
                total[name] = total.get(name, 0) + running * card.number(name, default)
            self.say("approximated", "the units of DGEI are one generator: that of DBAR, or else their sum", card.line)
        return totals

    def _loads(self) -> None:
        shapes: dict[str, Card] = {}
        for card in self.deck.cards("DCAR"):
            shapes |= dict.fromkeys(selected(card, self.buses), card)
        for bus, card in self.cards.items():
            if card.number("Pl", 0) or card.number("Ql", 0):
                self._load(card, bus, bus, 1, shapes.get(bus, card), card.is_on())
        for card in self.deck.cards("DCAI"):
            bus = self.bus(card, "bus")
            running = _running(card)
            self._load(
                card,
                bus,
                f"{bus}.{card.group('group')}",
                running or card.whole("units", 1),
                card,
                running > 0 and self._on(bus),
            )

    def _load(self, card: Card, bus: str, name: str, count: int, shape: Card, on: bool) -> None:
        """A and B are the per cent of P that goes with V and V^2, and C and D those of Q."""
        p, q, v = (
            count * card.number("Pl", 0),
            count * card.number("Ql", 0),
            positive(card.number("load_voltage", 1)) or 1,
        )
        a, b, c, d = (shape.number(name, 0) / 100 for name in "ABCD")
        self.attach(
            "loads",
            card.line,
            name,
            bus=bus,
            p_mw=p * (1 - a - b),
            q_mvar=q * (1 - c - d),
            p_current_mw=p * a / v or None,
            p_impedance_mw=p * b / v**2 or None,
            q_current_mvar=q * c / v or None,
            q_impedance_mvar=q * d / v**2 or None,
            in_service=on,
        )

    def _series(self, table: str, card: Card, percent: complex, /, **fields: object) -> Fields:
        a, b, rating = self.bus(card, "from"), self.bus(card, "to"), card.number("rating", 0)
        near, far = card.is_on("from_state"), card.is_on("to_state")
        record = self.branch(
            table,
            card.line,
            a,
            b,
            card.id("circuit"),
            percent / 100,
            rating_mva=positive(rating) if rating != 9999 else None,
            in_service=card.is_on() and self._on(a, b) and (near or far),
            open_end=None if near == far else "to" if near else "from",
            **fields,
        )
        self.branches.setdefault(self.deck.branch_key(card), record)
        return record

    def _branch(self, card: Card) -> None:
        """ANAREDE's shift is the angle by which the to side leads."""
        percent, charging = complex(card.number("R", 0), card.number("X", 0)), card.number("Mvar", 0) / self.base_mva
        tap, shift = card.number("tap", 0), card.number("shift", 0)
        least, most = sorted((card.number("tap_min", 0), card.number("tap_max", 0)))
        if not (tap or shift or most):
            self._series("lines", card, percent, b_pu=charging)
            return
        record = self._series("transformers", card, percent, b_pu=charging, tap_pu=tap or 1.0, shift_deg=-shift + 0.0)
        if 0 < least < most:
            positions, bus = card.whole("taps", 33), self._controlled(card, record["from_bus"])
            record |= {"tap_min_pu": least, "tap_max_pu": most}
            half = self.deck.constants.get("TLVC", 0.5) / 100
            if self.deck.options.get("TAPD") and positions > 1:
                record["tap_step_pu"] = (most - least) / (positions - 1)
            if self._allows("CTAP"):
                wanted = self.buses[bus]["vm_pu"]
                record["control"] = {"bus": bus, "v_min_pu": max(wanted - half, 1e-3), "v_max_pu": wanted + half}

    def _series_capacitor(self, card: Card) -> None:
        x = card.number("X", card.number("Xmax", 0))
        if card.choice("mode", "XPI", "X") == "X":
            x = card.number("set_point", x)
        else:
            self.say("approximated", "series capacitors that control a flow keep their stored reactance", card.line)
        self._series("lines", card, 0j if card.choice("bypass", "LD", "D") == "L" else 1j * x)

    def _circuit(self, card: Card) -> Fields:
        if (record := self.branches.get(key := self.deck.branch_key(card))) is None:
            raise card.error(f"circuit {key[2]} from bus {card.id('from')} to bus {card.id('to')} is not in DLIN")
        return record

    def _at_end(self, card: Card, bus: str, q_mvar: float) -> None:
        record = self._circuit(card)
        if bus not in (record["from_bus"], record["to_bus"]):
            raise card.error(f"bus {bus} is not an end of this circuit")
        key = "b_from_pu" if bus == record["from_bus"] else "b_to_pu"
        record[key] = record.get(key, 0.0) + q_mvar / self.base_mva

    def _line_shunt(self, card: Card) -> None:
        for end in ("from", "to"):
            self._at_end(card, card.id(end), card.number(f"{end}_shunt", 0) * card.is_on(f"{end}_state"))

    def _transformer_control(self, card: Card) -> None:
        record, mode = self._circuit(card), card.choice("mode", "FPC", "F")
        if card.has("Vmin") and card.has("Vmax") and "control" in record:
            record["control"] |= {"v_min_pu": card.number("Vmin"), "v_max_pu": card.number("Vmax")}
        if mode == "F" or not (card.has("shift_min") and card.has("shift_max")):
            return
        if "tap_pu" not in record:
            raise card.error("this circuit has neither a tap nor a shift in DLIN")
        least, most = sorted((-card.number("shift_min"), -card.number("shift_max")))
        record |= {"shift_min_deg": least, "shift_max_deg": most}
        if mode == "C":
            self.say("approximated", "phase shifters that control a current keep their stored angle", card.line)
        elif self._allows("CPHS"):
            if "control" in record:
                self.say("approximated", "transformers that control both flow and voltage keep their tap", card.line)
            p_mw = card.number("set_point") * (1 if card.id("end", card.whole("from")) == record["from_bus"] else -1)
            record["control"] = {"p_min_mw": p_mw, "p_max_mw": p_mw}

    def _bank(self, card: Card) -> None:
        """The mode is continuous, discrete or fixed. A continuous bank stands at its stored Q, not at whole units."""
        bus, mode, groups = self.bus(card, "from"), card.choice("mode", "CDF", "C"), card.groups.values()
        q_mvar = sum(_running(group) * group.number("Mvar", 0) for group in groups)
        q_mvar = card.number("Q", q_mvar) if mode == "C" or not groups else q_mvar
        if card.whole("to", 0):
            self._at_end(card, card.id("end", int(bus)), q_mvar)
            if mode != "F":
                self.say(
                    "approximated", "shunt banks on lines stay as stored, and are switched with the line", card.line
                )
            return
        sizes = ((group.whole("units", 1), group.number("Mvar", 0)) for group in groups if group.is_on())
        banks = [{"units": units, "q_mvar": each} for units, each in sizes if units > 0 and each]
        far = self.buses[self._controlled(card, bus)]
        low, high = sorted(
            (card.number("Vmin", far.get("v_min_pu", 0.8)), card.number("Vmax", far.get("v_max_pu", 1.2)))
        )
        self.attach(
            "shunts",
            card.line,
            f"{bus}.switched",
            bus=bus,
            q_mvar=q_mvar,
            banks=banks,
            continuous=mode == "C",
            control={"bus": far["id"], "v_min_pu": max(low, 1e-3), "v_max_pu": high} if banks and mode != "F" else None,
            in_service=self._on(bus),
        )

    def _compensator(self, card: Card) -> None:
        """The stored voltage of the controlled bus is its set-point at zero Q. The slope is on the system base."""
        bus, units = self.bus(card, "bus"), card.whole("units", 1)
        far, q_mvar, slope = (
            self._controlled(card, bus),
            card.number("Qg", 0) * units,
            card.number("slope", 0) / 100 / max(units, 1),
        )
        low, high = sorted((card.number("Qmin", 0) * units, card.number("Qmax", 0) * units))
        self.attach(
            "injections",
            card.line,
            f"{bus}.svc.{card.group('group')}",
            bus=bus,
            q_mvar=q_mvar,
            vm_pu=self.buses[far]["vm_pu"],
            regulated_bus=far if far != bus else None,
            slope_pu=slope,
            q_min_mvar=low,
            q_max_mvar=high,
            q_limited_as="admittance",
            in_service=card.is_on() and self._on(bus),
        )
        self.say(
            "approximated",
            "static compensators hold their voltage in the power flow, and in the plant their admittance",
            card.line,
        )

    def _equivalent(self, card: Card) -> None:
        bus = self.bus(card, "bus")
        place = {"bus": bus, "in_service": self._on(bus)}
        if card.number("P", 0) or card.number("Q", 0):
            self.attach(
                "injections",
                card.line,
                f"{bus}.equivalent",
                p_mw=card.number("P", 0),
                q_mvar=card.number("Q", 0),
                **place,
            )
        if q_mvar := card.number("shunt", 0):
            self.attach("shunts", card.line, f"{bus}.equivalent", q_mvar=q_mvar, **place)


def _running(card: Card) -> int:
    return card.whole("running", card.whole("units", 1)) * card.is_on()
