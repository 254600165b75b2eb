"""From symbols to a typed call."""

from collections.abc import Sequence
from typing import TypedDict

from gateway.dsc import calls
from gateway.dsc.fields import Reader, absent
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import (
    NO_INFORMATION,
    Band,
    Category,
    Eos,
    Format,
    Mode,
    Reason,
    Subject,
    Telecommand,
)
from gateway.dsc.values import Area, Frequencies, Position

ACS_COUNTDOWN = range(120, 126)


class _Head(TypedDict):
    to: Mmsi
    category: Category
    sender: Mmsi
    eos: Eos


class _Proposal(TypedDict):
    frequencies: Frequencies
    position: Position | None


def parse_call(symbols: Sequence[int], band: Band) -> calls.Call:
    """`symbols` run from the format specifier to the EOS. What fits no layout is `UnknownCall`."""
    try:
        eos = Reader(symbols[-1:]).command(Eos)
        reader = Reader(symbols[:-1])
        call = _call(reader, eos, band)
        reader.finish()
    except ValueError as error:
        return calls.UnknownCall(tuple(symbols), str(error))
    return call


def _call(reader: Reader, eos: Eos, band: Band) -> calls.Call:
    form = reader.command(Format)
    if form is Format.DISTRESS:
        return calls.DistressAlert(sender=reader.mmsi_if_known(), distress=reader.distress())

    to = (
        None
        if form is Format.ALL_SHIPS
        else reader.area()
        if form is Format.AREA
        else reader.mmsi()
    )
    category = reader.command(Category)
    sender = reader.mmsi()
    if category is Category.DISTRESS and form is not Format.AUTOMATIC:
        return _distress_traffic(reader, form, to, sender, eos)
    # Interpretation (M.493 Table A1-3): elsewhere 106 has its old meaning, ship's business.
    if category is Category.ACS and (band, form) != (Band.HF, Format.INDIVIDUAL):
        category = Category.ROUTINE

    if isinstance(to, Mmsi) and form is not Format.GROUP:
        head = _Head(to=to, category=category, sender=sender, eos=eos)
        if form is Format.AUTOMATIC:
            return _automatic(reader, head, band)
        return _individual(reader, head)
    return calls.Announcement(
        to=to,
        category=category,
        sender=sender,
        mode=reader.optional(Mode),
        subject=_subject(reader.second_telecommand()),
        frequencies=reader.frequencies(),
    )


def _subject(symbol: int) -> Subject | None:
    return Subject(symbol) if symbol in tuple(Subject) else None


def _distress_traffic(
    reader: Reader, form: Format, to: Mmsi | Area | None, sender: Mmsi, eos: Eos
) -> calls.Call:
    telecommand = reader.command(Telecommand)
    casualty, distress = reader.mmsi_if_known(), reader.distress()
    if telecommand is Telecommand.DISTRESS_ACKNOWLEDGEMENT and form is Format.ALL_SHIPS:
        return calls.DistressAcknowledgement(sender=sender, casualty=casualty, distress=distress)
    if telecommand is not Telecommand.DISTRESS_RELAY:
        raise ValueError(f"telecommand {telecommand} has no place in this distress call")
    kind = calls.DistressRelayAcknowledgement if eos is Eos.BQ else calls.DistressRelay
    to_group = form is Format.GROUP
    return kind(to=to, to_group=to_group, sender=sender, casualty=casualty, distress=distress)


def _individual(reader: Reader, head: _Head) -> calls.Call:
    if reader.skip([Telecommand.UNABLE]):
        return calls.Unable(**head, reason=reader.command(Reason), **_proposal(reader))
    if reader.skip([Telecommand.TEST]):
        reader.second_telecommand()
        return calls.TestCall(**head, **_proposal(reader))
    if reader.skip([Telecommand.POLLING]):
        reader.second_telecommand()
        return calls.Polling(**head, **_proposal(reader))
    if reader.skip([Telecommand.POSITION]):
        reader.second_telecommand()
        return _position(reader, head)
    if head["category"] is Category.ACS:
        mode, second = reader.command(Mode), reader.second_telecommand()
        remaining = ACS_COUNTDOWN.index(second) if second in ACS_COUNTDOWN else None
        return calls.AcsCall(**head, mode=mode, remaining=remaining, **_proposal(reader))
    return calls.IndividualCall(
        **head,
        mode=reader.optional(Mode),
        second_telecommand=reader.second_telecommand(),
        **_proposal(reader),
    )


def _position(reader: Reader, head: _Head) -> calls.Call:
    if head["eos"] is not Eos.BQ:
        return calls.PositionRequest(**head, **_proposal(reader))
    position = reader.position()
    reader.skip(absent(1))
    time = reader.time() if reader.left else None
    return calls.PositionAcknowledgement(**head, position=position, time=time)


def _automatic(reader: Reader, head: _Head, band: Band) -> calls.Call:
    if head["category"] is Category.DISTRESS:
        raise ValueError("the automatic service has no distress category")
    if reader.skip([Telecommand.UNABLE]):
        reason = reader.command(Reason)
        proposal = _automatic_proposal(reader, band)
        return calls.AutomaticUnable(**head, reason=reason, **proposal, number=reader.number())
    if reader.skip([Telecommand.END_OF_CALL]):
        reader.second_telecommand()
        if head["eos"] is Eos.RQ:
            proposal = _automatic_proposal(reader, band)
            return calls.EndOfCall(**head, **proposal, number=reader.number())
        seconds = reader.duration()
        if band is Band.HF and reader.take(3) != absent(3):
            raise ValueError(f"a duration is not followed by three symbols {NO_INFORMATION}")
        return calls.EndOfCall(**head, chargeable_seconds=seconds, number=reader.number())
    return calls.AutomaticCall(
        **head,
        mode=reader.optional(Mode),
        second_telecommand=reader.second_telecommand(),
        **_automatic_proposal(reader, band),
        number=reader.number(),
    )


def _proposal(reader: Reader) -> _Proposal:
    frequencies, position = reader.frequencies_or_position()
    return _Proposal(frequencies=frequencies, position=position)


def _automatic_proposal(reader: Reader, band: Band) -> _Proposal:
    """Format 123 has one element on VHF and two on MF/HF, and only the band says which."""
    if band is Band.HF:
        return _proposal(reader)
    return _Proposal(frequencies=Frequencies(reader.element()), position=None)
