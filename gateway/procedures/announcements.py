"""The single calls that an operator may send, and the rules for each.

M.541 A1-4, A2-2.1, A4-2, A4-3, A4-5 and A4-6.2; M.257 Annex 2. `offers` lists what `compose` will
accept, from the same table, so that a form need not know the rules.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import partial

from gateway.dsc import calls
from gateway.dsc.channels import (
    DISTRESS_DSC_HZ,
    DISTRESS_VOICE_HZ,
    VHF_CHANNELS,
    VHF_DISTRESS,
    VHF_DSC,
    is_distress_frequency,
)
from gateway.dsc.mmsi import Mmsi, StationKind
from gateway.dsc.symbols import Band, Category, Eos, Mode, Subject
from gateway.dsc.values import Area, Frequencies, Frequency, VhfChannel
from gateway.procedures.common.coast import Coast
from gateway.procedures.common.frequencies import for_call
from gateway.procedures.common.orders import Outgoing, Refused, outgoing
from gateway.procedures.common.pager import is_calling_frequency, sought
from gateway.procedures.common.pool import Slot
from gateway.procedures.common.radio import TELEPHONY, Radio, Role
from gateway.procedures.distress.commands import carries_distress
from gateway.procedures.distress.incidents import Incidents
from gateway.procedures.shore_to_ship import takes_routine_calls

MSI_KHZ = (4210.0, 6314.0, 8416.5, 12579.0, 16806.5, 19680.5, 22376.0, 26100.5)
"""For maritime safety information by teleprinter (Radio Regulations, Appendix 15)."""


class Kind(StrEnum):
    RELAY = "relay"
    URGENCY = "urgency"
    MEDICAL_TRANSPORT = "medical_transport"
    SAFETY = "safety"
    SAFETY_INFORMATION = "safety_information"
    GROUP = "group"
    TEST = "test"
    POLLING = "polling"
    POSITION_REQUEST = "position_request"
    PAGE = "page"
    PAGE_ALL_SHIPS = "page_all_ships"


class To(StrEnum):
    ALL_SHIPS = "all_ships"
    AREA = "area"
    SHIP = "ship"
    GROUP = "group"
    SSFC = "ssfc"


class Purpose(StrEnum):
    DISTRESS = "distress"
    URGENCY = "urgency"
    NAVIGATIONAL_WARNING = "navigational_warning"
    SAFETY = "safety"


@dataclass(frozen=True, kw_only=True)
class Order:
    kind: Kind
    radio: Radio | None = None
    to: str | Area | None = None
    """An MMSI or an SSFC number. None is all ships."""
    channel: int | None = None
    khz: float | None = None
    purpose: Purpose | None = None


@dataclass(frozen=True)
class Offer:
    kind: Kind
    title: str
    band: Band
    radios: list[str]
    to: tuple[To, ...]
    needs: list[str]
    choices: dict[str, list[str] | list[float]]
    """For each of `needs`. Channels and frequencies are suggestions, but for safety information."""


@dataclass(frozen=True)
class _Rule:
    title: str
    clause: str
    sends: Callable[[Radio], bool]
    vhf: tuple[To, ...]
    hf: tuple[To, ...]
    needs: dict[Band, str] = field(default_factory=dict)

    def to(self, band: Band) -> tuple[To, ...]:
        return self.vhf if band is Band.VHF else self.hf


def _is_calling(radio: Radio) -> bool:
    return radio.role is Role.CALLING


def _can_page(radio: Radio) -> bool:
    return any(map(is_calling_frequency, radio.channels))


_SHIP, _GROUP, _SSFC, _ALL, _AREA = (To.SHIP,), (To.GROUP,), (To.SSFC,), (To.ALL_SHIPS,), (To.AREA,)
_BROADCAST = carries_distress, _ALL + _SHIP, _AREA + _SHIP
_WHERE = {Band.VHF: "channel", Band.HF: "khz"}
_RULES = {
    Kind.RELAY: _Rule("Distress relay", "M.541 A4-1.3", *_BROADCAST),
    Kind.URGENCY: _Rule("Urgency announcement", "M.541 A4-2.1", *_BROADCAST, _WHERE),
    Kind.MEDICAL_TRANSPORT: _Rule(
        "Medical transport", "M.541 A1-4.2", carries_distress, _ALL, _AREA, _WHERE
    ),
    Kind.SAFETY: _Rule("Safety announcement", "M.541 A4-3.1", *_BROADCAST, _WHERE),
    Kind.SAFETY_INFORMATION: _Rule(
        "HF safety information", "M.541 A4-6.2.1", carries_distress, (), _AREA, _WHERE
    ),
    Kind.GROUP: _Rule("Group call", "M.541 A2-2.1.1", takes_routine_calls, _GROUP, _GROUP, _WHERE),
    Kind.TEST: _Rule("Test call", "M.541 A4-5", _is_calling, _SHIP, _SHIP),
    Kind.POLLING: _Rule("Polling", "M.541 A4-4.1", takes_routine_calls, _SHIP, _SHIP),
    Kind.POSITION_REQUEST: _Rule(
        "Position request", "M.493 Table A1-4.7", _is_calling, _SHIP, _SHIP
    ),
    Kind.PAGE: _Rule("SSFC call", "M.257 Annex 2", _can_page, _SSFC, _SSFC, {Band.VHF: "channel"}),
    Kind.PAGE_ALL_SHIPS: _Rule(
        "SSFC all-ships call",
        "M.257 Annex 2",
        _can_page,
        _ALL,
        _ALL,
        dict.fromkeys(Band, "purpose"),
    ),
}
_PURPOSES = {  # M.257 Annex 2 (3)
    Band.VHF: {Purpose.SAFETY: Category.SAFETY},
    Band.HF: {
        Purpose.DISTRESS: Category.DISTRESS,
        Purpose.URGENCY: Category.URGENCY,
        Purpose.NAVIGATIONAL_WARNING: Category.SAFETY,
    },
}
_ADDRESSEES = {
    To.ALL_SHIPS: "all ships",
    To.AREA: "an area",
    To.SHIP: "one station's MMSI",
    To.GROUP: "a group's MMSI",
    To.SSFC: "a five-figure number",
}


class Announcements:
    def __init__(self, coast: Coast, incidents: Incidents) -> None:
        self._coast = coast
        self._incidents = incidents

    def offers(self) -> Iterator[Offer]:
        for kind, rule in _RULES.items():
            for band in filter(rule.to, Band):
                radios = [
                    radio.name
                    for radio in self._coast.radios
                    if radio.band is band
                    and rule.sends(radio)
                    and (radio.usable_in_distress if kind is Kind.RELAY else radio.usable)
                ]
                possible = bool(radios)
                if kind is Kind.SAFETY_INFORMATION:
                    radios, possible = [], len(self._on_each_distress_frequency()) == 6
                needs = [rule.needs[band]] if band in rule.needs else []
                choices = {need: self._choices(kind, band, need) for need in needs}
                if possible:
                    yield Offer(kind, rule.title, band, radios, rule.to(band), needs, choices)

    def _choices(self, kind: Kind, band: Band, need: str) -> list[str] | list[float]:
        if need == "purpose":
            return [str(purpose) for purpose in _PURPOSES[band]]
        if kind is Kind.SAFETY_INFORMATION:
            return list(MSI_KHZ)
        routine = kind in (Kind.GROUP, Kind.PAGE)
        working = list(dict.fromkeys(slot.channel for slot in self._coast.pool.slots(band)))
        if band is Band.VHF:
            return [str(VHF_DISTRESS)] * (not routine) + [channel.name for channel in working]
        traffic = [] if routine else list(DISTRESS_VOICE_HZ.values())
        return [hz / 1000 for hz in traffic + [channel.transmit_hz for channel in working]]

    def compose(self, order: Order) -> list[Outgoing]:
        """Raises `Refused`. Nothing is sent yet."""
        rule, radio = _RULES[order.kind], order.radio
        if order.kind is Kind.RELAY:
            raise Refused("a relay is sent from its incident", rule.clause)
        if order.kind is Kind.SAFETY_INFORMATION:
            return self._safety_information(order, rule)
        if radio is None:
            raise Refused("name the radio that is to send it")
        if not rule.sends(radio):
            raise Refused(f"this call may not be sent on {radio.channel}", rule.clause)
        _check_form(order, rule, radio.band)
        if order.kind in (Kind.PAGE, Kind.PAGE_ALL_SHIPS):
            return [self._page(order, radio)]
        if order.kind is Kind.POLLING:
            return [self._poll(radio, Mmsi(str(order.to)))]
        return [outgoing(radio, self._call(order, radio.band))]

    def _call(self, order: Order, band: Band) -> calls.Call:
        us, kind = self._coast.terms.mmsi, order.kind
        to = Mmsi(order.to) if isinstance(order.to, str) else order.to
        if isinstance(to, Mmsi) and kind is Kind.TEST:
            return calls.TestCall(to=to, sender=us, eos=Eos.RQ)
        if isinstance(to, Mmsi) and kind is Kind.POSITION_REQUEST:
            return calls.PositionRequest(to=to, sender=us)
        others = {Kind.GROUP: Category.ROUTINE, Kind.SAFETY: Category.SAFETY}
        category, mode = others.get(kind, Category.URGENCY), TELEPHONY[band]
        where = self._frequencies(order, routine=category is Category.ROUTINE)
        if isinstance(to, Mmsi) and kind is not Kind.GROUP:
            return calls.IndividualCall(
                to=to, category=category, sender=us, mode=mode, frequencies=where, eos=Eos.RQ
            )
        subject = Subject.MEDICAL_TRANSPORT if kind is Kind.MEDICAL_TRANSPORT else None
        return calls.Announcement(
            to=to, category=category, sender=us, mode=mode, subject=subject, frequencies=where
        )

    def _frequencies(self, order: Order, *, routine: bool) -> Frequencies:
        """Where the message will follow (A1-4.1)."""
        if order.channel is not None:
            if order.channel not in VHF_CHANNELS or order.channel == VHF_DSC:
                raise Refused(f"a coast station cannot speak on channel {order.channel:02}")
            hz = VHF_CHANNELS[order.channel].coast_hz
            where = Frequencies(VhfChannel(order.channel))
        else:
            hz = round((order.khz or 0) * 10) * 100
            ours = (s.channel for s in self._coast.pool.slots(Band.HF))
            channel = next((each for each in ours if each.transmit_hz == hz), None)
            where = for_call(channel) if channel else Frequencies(Frequency(hz))
        for_speech = hz in (*DISTRESS_VOICE_HZ.values(), VHF_CHANNELS[VHF_DISTRESS].coast_hz)
        if is_distress_frequency(hz) and (routine or not for_speech):
            raise Refused(f"{where} is not for this traffic", "M.541 A4-4.1, A7-1")
        return where

    def _poll(self, radio: Radio, ship: Mmsi) -> Outgoing:
        repeats = self._coast.repeats
        repeats.check(ship)
        poll = outgoing(radio, calls.Polling(to=ship, sender=self._coast.terms.mmsi, eos=Eos.RQ))

        async def start() -> object:
            with repeats.calling(ship):
                return await poll.start()

        return replace(poll, start=start)

    def _on_each_distress_frequency(self) -> list[Radio]:
        radios = [r for r in self._coast.radios if r.band is Band.HF and carries_distress(r)]
        best_last = sorted(radios, key=lambda radio: radio.usable)
        by_frequency = {radio.channel.transmit_hz: radio for radio in best_last}
        return [by_frequency[hz] for hz in DISTRESS_DSC_HZ.values() if hz in by_frequency]

    def _safety_information(self, order: Order, rule: _Rule) -> list[Outgoing]:
        radios = self._on_each_distress_frequency()
        if order.radio or len(radios) < len(DISTRESS_DSC_HZ):
            reason = "it goes on all six MF/HF distress frequencies"
            lack = "so name no radio" if order.radio else f"and the station has {len(radios)}"
            raise Refused(f"{reason}, {lack}", rule.clause)
        _check_form(order, rule, Band.HF)
        if order.khz not in MSI_KHZ:
            allowed = ", ".join(f"{khz:g}" for khz in MSI_KHZ)
            raise Refused(f"safety information is sent on one of {allowed} kHz", rule.clause)
        assert isinstance(order.to, Area)
        call = calls.Announcement(
            to=order.to,
            category=Category.SAFETY,
            sender=self._coast.terms.mmsi,
            mode=Mode.FEC,
            frequencies=Frequencies(Frequency(round(order.khz * 1000))),
        )
        return [outgoing(radio, call) for radio in radios]

    def _page(self, order: Order, radio: Radio) -> Outgoing:
        coast = self._coast
        slot = Slot(radio, next(filter(is_calling_frequency, radio.channels)))
        if radio in coast.pool.owners:
            raise Refused(f"radio {radio.name} is in use")
        if order.purpose:
            start = partial(coast.pager.page_all_ships, slot, self._category(order.purpose, radio))
            return Outgoing(*slot, f"SSFC call to all ships: {order.purpose}", (), start)

        number, addition = str(order.to), coast.terms.ssfc
        detail = f" from coast station {addition}" if addition else ""
        if order.channel is not None:
            if order.channel not in VHF_CHANNELS or order.channel == VHF_DSC or order.channel > 99:
                raise Refused(f"it cannot name channel {order.channel}", "M.257 Annex 1 §2.2")
            addition, detail = f"{order.channel:04}", f": reply on channel {order.channel:02}"
        coast.pager.repeats.check(sought(number, slot))
        start = partial(coast.pager.page, slot, number, addition)
        return Outgoing(*slot, f"SSFC call to {number}{detail}", (), start)

    def _category(self, purpose: Purpose, radio: Radio) -> Category:
        clause, allowed = "M.257 Annex 2 (3)", _PURPOSES[radio.band]
        if purpose not in allowed:
            uses = ", ".join(allowed)
            raise Refused(f"on {radio.band.upper()} the all-ships call is only for {uses}", clause)
        if purpose is Purpose.DISTRESS and all(c.closed for c in self._incidents.cases.values()):
            raise Refused("it only supplements the distress procedure: no incident is open", clause)
        return allowed[purpose]


def _check_form(order: Order, rule: _Rule, band: Band) -> None:
    if _addressee(order.to) not in rule.to(band):
        allowed = " or ".join(_ADDRESSEES[to] for to in rule.to(band))
        raise Refused(f"on {band.upper()} this call goes only to {allowed}", rule.clause)
    for name in ("channel", "khz", "purpose"):
        needed = rule.needs.get(band) == name
        if needed != (getattr(order, name) is not None):
            verb = "needs" if needed else "takes no"
            raise Refused(f"on {band.upper()} this call {verb} `{name}`", rule.clause)


def _addressee(to: str | Area | None) -> To:
    if not isinstance(to, str):
        return To.AREA if to else To.ALL_SHIPS
    if re.fullmatch("[0-9]{5}", to):
        return To.SSFC
    return To.GROUP if Mmsi(to).kind is StationKind.GROUP else To.SHIP
