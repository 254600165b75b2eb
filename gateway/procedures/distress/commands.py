"""What an operator does about distress: M.541 A1-3.3, A1-3.4, A4-1, A4-6.1 and A6-4.

These commands are the only way in which an acknowledgement or a relay is ever sent.
"""

import asyncio
from dataclasses import replace
from datetime import timedelta
from typing import Any

from gateway.dsc import calls
from gateway.dsc.channels import DISTRESS_DSC_HZ, DISTRESS_VOICE_HZ, VHF_DISTRESS, megahertz_band
from gateway.dsc.mmsi import Mmsi, StationKind
from gateway.dsc.parse import parse_call
from gateway.dsc.symbols import Band
from gateway.dsc.values import Area, Distress
from gateway.procedures.common.coast import Coast
from gateway.procedures.common.orders import Outgoing, Refused, outgoing
from gateway.procedures.common.pool import Slot
from gateway.procedures.common.radio import TELEPHONY, Channel, Radio, Role
from gateway.procedures.common.timing import Timer, now
from gateway.procedures.distress.incidents import Case, Incidents
from gateway.procedures.distress.particulars import FIX, Particulars, refinement
from gateway.records.events import Happening, IncidentState, Source
from gateway.records.stamps import utc_now
from gateway.tasks import Tasks

# Interpretation (M.541 A1-3.3.2): the minute runs from the first call of the latest attempt.
HF_ACKNOWLEDGEMENT_DELAY = Timer(60, "M.541 A1-3.3.2")
MULTI_FREQUENCY_TRAFFIC_MHZ = 8  # A3-6.1.2
_TOP_OF_HF_HZ = 30_000_000

Answer = list[Outgoing]
"""One call on one frequency, from each radio that could send it, the best first."""


class DistressCommands:
    def __init__(self, coast: Coast, incidents: Incidents, tasks: Tasks) -> None:
        self._coast = coast
        self._incidents = incidents
        self._tasks = tasks

    def report(self, casualty: Mmsi | None, distress: Distress, by: str) -> Case:
        """A4-1.3: distress that has been notified by other means."""
        for case in self._incidents.cases.values():
            if casualty and case.incident.ship_mmsi == casualty and not case.closed:
                raise Refused(f"{casualty} has an incident already: {case.incident.id}")
        case = self._incidents.open()
        facts = case.facts(Particulars.of(casualty, distress)) | {"position": distress.position}
        case.command(Happening.REPORTED, "reported by other means than DSC", by, **facts)
        return case

    def take_up(self, case: Case, by: str) -> None:
        require_open(case)
        case.command(Happening.TAKEN_UP, "taken up", by)

    def close(self, case: Case, by: str, note: str | None) -> None:
        require_open(case)
        if case.acknowledging:
            case.acknowledging.cancel()
        text = f"closed: {note}" if note else "closed"
        case.command(Happening.CLOSED, text, by, state=IncidentState.CLOSED, acknowledge_at=None)

    # Acknowledgement

    def acknowledgements(self, case: Case, *, silence_device: bool) -> list[Outgoing]:
        """What `acknowledge` is to send."""
        incident = case.incident
        _require_distress(case)
        if incident.doubtful:
            raise Refused(
                "only damaged calls have been heard, and an acknowledgement must repeat the "
                "alert: call by voice, and wait for the ship's next attempt",
                "M.541 A4-1.2",
            )
        if incident.acknowledge_at:
            raise Refused("the acknowledgement has been ordered, and is on its way")
        if not self._to_answer(case):
            raise Refused("no alert, and no relay from a ship, has been heard", "M.541 A4-1.4")
        if incident.warning and not silence_device:
            raise Refused(f"{incident.warning}; confirm with silence_device", "M.541 A6-4")
        wait_s = max(0, case.attempt_began + HF_ACKNOWLEDGEMENT_DELAY.seconds - now())
        answers = [self._answer(case, source) for source in self._to_answer(case)]
        best = [answer[0] for answer in answers if answer]
        if not any(each.radio.usable_in_distress for each in best):
            raise Refused("no radio can transmit where the call was heard", "M.541 A4-1.2")
        return [replace(each, wait_s=wait_s * (each.radio.band is Band.HF)) for each in best]

    def acknowledge(self, case: Case, by: str, planned: list[Outgoing]) -> None:
        waits = {each.radio.band: each.wait_s for each in planned}
        due = utc_now() + timedelta(seconds=max(waits.values()))
        case.command(Happening.COMMAND, "ordered the acknowledgement", by, acknowledge_at=due)
        case.acknowledging = self._tasks.start(self._acknowledge(case, waits))

    async def _acknowledge(self, case: Case, waits: dict[Band, float]) -> None:
        async def in_band(band: Band) -> None:
            await asyncio.sleep(waits[band])  # A1-3.3.2
            # A4-6.1.1: every frequency, and so those too that were heard during the wait.
            sources = [source for source in self._to_answer(case) if _band(source) is band]
            await asyncio.gather(*map(on_frequency, sources))

        async def on_frequency(source: Source) -> None:
            failure: str | None = f"no radio works {source.frequency_hz / 1000:.1f} kHz"
            for each in self._answer(case, source):
                if not (failure := await each.send()):
                    return _record_sent(case, each, state=IncidentState.ACKNOWLEDGED)
            text = f"an acknowledgement was not sent: {failure}"
            case.record(Happening.NOT_SENT, text, alarm=True)

        await asyncio.gather(*map(in_band, waits))
        case.change(acknowledge_at=None)

    def _to_answer(self, case: Case) -> list[Source]:
        """The latest alert on each frequency, and each relay there that is ours to acknowledge."""
        latest = {(each.frequency_hz, each.relayed_by): each for each in case.incident.sources}
        return [source for source in latest.values() if self._acknowledgement_of(source)]

    def _acknowledgement_of(self, source: Source) -> calls.Call | None:
        call, us = parse_call(source.symbols, _band(source)), self._coast.terms.mmsi
        if isinstance(call, calls.DistressAlert):  # A4-1.2
            return calls.DistressAcknowledgement(
                sender=us, casualty=call.sender, distress=call.distress
            )
        assert isinstance(call, calls.DistressRelay)
        if call.sender.kind is StationKind.COAST and call.to != us:  # A4-1.4
            return None
        return calls.DistressRelayAcknowledgement(
            # A closed-loop device that calls a group listens for the answer to that group.
            to=call.to if call.to_group else call.sender,
            to_group=call.to_group,
            sender=us,
            casualty=call.casualty,
            distress=call.distress,
        )

    def _answer(self, case: Case, source: Source) -> Answer:
        # Interpretation (M.541 A4-1.2): a call on a paired frequency is answered on its pair.
        hz, radios = source.frequency_hz, self._coast.radios
        heard = {s.radio: s.cn0_dbhz for s in case.incident.sources if s.frequency_hz == hz}

        def rank(slot: Slot) -> tuple[bool, float, float]:
            """A transmitter ranks as the best receiver at its site."""
            at_site = (heard.get(r.name, 0) for r in radios if r.site == slot.radio.site)
            return slot.radio.usable_in_distress, max(at_site), heard.get(slot.radio.name, 0)

        slots = [
            Slot(radio, channel)
            for radio in radios
            for channel in (radio.channels if radio.role is Role.ACS else [radio.channel])
            if channel.receive_hz == hz
        ]
        call, said = self._acknowledgement_of(source), Particulars.in_call(source.symbols)
        assert call
        ranked = sorted(slots, key=rank, reverse=True)
        return [_repeating(case, said, call, radio, channel) for radio, channel in ranked]

    # Relay

    def relay_call(self, case: Case, radio: Radio, to: Mmsi | Area | None) -> Outgoing:
        """A4-1.3. It goes on one frequency at a time (A1-3.4.1, A4-6.1.3)."""
        _require_distress(case)
        if not carries_distress(radio):
            raise Refused(f"radio {radio.name} is not on a DSC distress frequency", "M.541 A7-1")
        if to is None and radio.band is Band.HF:
            raise Refused("on MF/HF a relay goes to an area or one ship", "M.541 A4-1.3")
        if isinstance(to, Area) and radio.band is Band.VHF:
            raise Refused("on VHF a relay goes to all ships or one ship", "M.541 A4-1.3")
        if isinstance(to, Mmsi) and to.kind is StationKind.GROUP:
            raise Refused("a coast station does not relay to a group", "M.541 A4-1.3")
        said, incident = case.particulars, case.incident
        if not incident.heard_at:  # reported by other means, so there is no mode to repeat
            said = Particulars.of(said.casualty, replace(said.distress, mode=TELEPHONY[radio.band]))
        distress = replace(said.distress, position=incident.position)
        us = self._coast.terms.mmsi
        call = calls.DistressRelay(to=to, sender=us, casualty=said.casualty, distress=distress)
        return _repeating(case, said, call, radio, radio.channel)

    async def relay(self, case: Case, by: str, relay: Outgoing) -> str | None:
        """None once it has left; otherwise why it did not."""
        case.command(Happening.COMMAND, "ordered a relay", by)
        if failure := await relay.send():
            case.record(Happening.NOT_SENT, f"the relay was not sent: {failure}")
        else:
            _record_sent(case, relay)
        return failure

    # Distress traffic

    def traffic_slots(self, case: Case) -> list[Slot]:
        """A4-1.2 and A4-6.1.2: the voice channel of each band that was heard, best first."""
        require_open(case)
        sources = sorted(case.incident.sources, key=lambda source: -source.cn0_dbhz)
        sites = {radio.name: radio.site for radio in self._coast.radios}

        def rank(slot: Slot) -> tuple[bool, bool, bool, int]:
            same = [source for source in sources if _is_in_band(source, slot.channel)]
            place = sources.index(same[0]) if same else 0
            elsewhere = bool(same) and sites.get(same[0].radio) != slot.radio.site
            hf = slot.channel.band is Band.HF
            # A ship that has called on several MF/HF bands listens on 8291 kHz (A3-6.1.2).
            return (
                hf,
                hf and slot.channel.megahertz != MULTI_FREQUENCY_TRAFFIC_MHZ,
                elsewhere,
                place,
            )

        slots = [
            slot
            for band in Band
            for slot in self._coast.pool.slots(band, role=Role.DISTRESS)
            if is_distress_traffic(slot.channel)
            and (not sources or any(_is_in_band(source, slot.channel) for source in sources))
        ]
        if not slots:
            raise Refused(
                'no radio of role "distress" works the band in which the call came',
                "M.541 A4-1.2, A4-6.1.2",
            )
        return sorted(slots, key=rank)


def carries_distress(radio: Radio) -> bool:
    """Whether it is on a DSC frequency for distress, urgency and safety (A7-1)."""
    return radio.role is Role.CALLING and (
        radio.band is Band.VHF or radio.channel.transmit_hz in DISTRESS_DSC_HZ.values()
    )


def is_distress_traffic(channel: Channel) -> bool:
    if channel.band is Band.VHF:
        return channel.number == VHF_DISTRESS
    return channel.transmit_hz in DISTRESS_VOICE_HZ.values()


def require_open(case: Case) -> None:
    if case.closed:
        raise Refused("the incident is closed")


def _require_distress(case: Case) -> None:
    require_open(case)
    if case.incident.state is IncidentState.CANCELLED:
        raise Refused("the casualty has cancelled its alert", "M.541 A3-1.7")


def _band(source: Source) -> Band:
    return Band.HF if source.frequency_hz < _TOP_OF_HF_HZ else Band.VHF


def _is_in_band(source: Source, channel: Channel) -> bool:
    return _band(source) is channel.band and (
        channel.band is Band.VHF or megahertz_band(source.frequency_hz) == channel.megahertz
    )


def _repeating(
    case: Case, said: Particulars, call: calls.Call, radio: Radio, channel: Channel
) -> Outgoing:
    symbols = said.spell(call, radio.band)
    same_fix = said.symbols[FIX] == case.incident.particulars[FIX]
    expansion = refinement(case.incident.position, symbols[-1]) if same_fix else None
    return outgoing(radio, call, channel, symbols, expansion)


def _record_sent(case: Case, sent: Outgoing, **changes: Any) -> None:
    text = f"{sent.text} (on {sent.channel})"
    case.record(Happening.SENT, text, radio=sent.radio.name, **changes)
