"""From a typed call to its symbols."""

from gateway.dsc import calls, fields
from gateway.dsc.mmsi import Mmsi, StationKind
from gateway.dsc.parse import ACS_COUNTDOWN
from gateway.dsc.symbols import NO_INFORMATION, Band, Category, Eos, Format, Telecommand
from gateway.dsc.values import Area, Frequency

SHORT_DOTS = 20
LONG_DOTS = 200


def compose_call(call: calls.Call, band: Band) -> tuple[int, ...]:
    """From the format specifier to the EOS. Raises `ValueError` for a field that cannot be sent."""
    return tuple(map(int, _symbols(call, band)))


def dot_count(call: calls.Call, band: Band) -> int:
    """The length of the dot pattern (M.493 §3.4). The long one stops a scanning receiver."""
    if band is Band.VHF:
        return SHORT_DOTS
    if isinstance(call, calls.DistressRelay | calls.DistressRelayAcknowledgement):
        to, acknowledges = call.to, isinstance(call, calls.DistressRelayAcknowledgement)
        individual = isinstance(to, Mmsi) and not call.to_group
    elif isinstance(call, calls.Addressed) and call.category is not Category.ACS:
        to, acknowledges, individual = call.to, call.eos is Eos.BQ, True
    else:
        return LONG_DOTS
    to_coast = isinstance(to, Mmsi) and to.kind is StationKind.COAST
    return SHORT_DOTS if to_coast or (individual and acknowledges) else LONG_DOTS


def _symbols(call: calls.Call, band: Band) -> list[int]:
    match call:
        case calls.UnknownCall():
            return list(call.symbols)
        case calls.DistressAlert():
            distress = fields.write_distress(call.distress)
            return [Format.DISTRESS, *fields.write_mmsi(call.sender), *distress, Eos.END]
        case calls.DistressAcknowledgement():
            head = _head(None, Format.ALL_SHIPS, Category.DISTRESS, call.sender)
            return [*head, Telecommand.DISTRESS_ACKNOWLEDGEMENT, *_casualty(call), Eos.END]
        case calls.DistressRelay() | calls.DistressRelayAcknowledgement():
            form = Format.GROUP if call.to_group else Format.INDIVIDUAL
            head = _head(call.to, form, Category.DISTRESS, call.sender)
            relay_eos = Eos.RQ if head[0] == Format.INDIVIDUAL else Eos.END
            eos = relay_eos if isinstance(call, calls.DistressRelay) else Eos.BQ
            return [*head, Telecommand.DISTRESS_RELAY, *_casualty(call), eos]
        case calls.Announcement():
            head = _head(call.to, Format.GROUP, call.category, call.sender)
            telecommands = [call.mode or NO_INFORMATION, call.subject or NO_INFORMATION]
            return [*head, *telecommands, *fields.write_frequencies(call.frequencies), Eos.END]
        case calls.Automatic():
            head = _head(call.to, Format.AUTOMATIC, call.category, call.sender)
            number = fields.write_number(call.number)
            return [*head, *_telecommands(call), *_automatic_field(call, band), *number, call.eos]
        case calls.Addressed():
            head = _head(call.to, Format.INDIVIDUAL, call.category, call.sender)
            return [*head, *_telecommands(call), *_field(call), call.eos]


def _head(to: Mmsi | Area | None, form: Format, category: Category, sender: Mmsi) -> list[int]:
    """`form` applies when the address is an MMSI."""
    if to is None:
        address: list[int] = [Format.ALL_SHIPS]
    elif isinstance(to, Area):
        address = [Format.AREA, *fields.write_area(to)]
    else:
        address = [form, *fields.write_mmsi(to)]
    return [*address, category, *fields.write_mmsi(sender)]


def _casualty(
    call: calls.DistressAcknowledgement | calls.DistressRelay | calls.DistressRelayAcknowledgement,
) -> list[int]:
    return fields.write_mmsi(call.casualty) + fields.write_distress(call.distress)


def _telecommands(call: calls.Addressed) -> tuple[int, int]:
    match call:
        case calls.IndividualCall() | calls.AutomaticCall():
            return call.mode or NO_INFORMATION, call.second_telecommand
        case calls.AcsCall(remaining=None):
            return call.mode, NO_INFORMATION
        case calls.AcsCall(remaining=int(remaining)) if 0 <= remaining < len(ACS_COUNTDOWN):
            return call.mode, ACS_COUNTDOWN[remaining]
        case calls.Unable() | calls.AutomaticUnable():
            return Telecommand.UNABLE, call.reason
        case calls.EndOfCall():
            return Telecommand.END_OF_CALL, NO_INFORMATION
        case calls.TestCall():
            return Telecommand.TEST, NO_INFORMATION
        case calls.Polling():
            return Telecommand.POLLING, NO_INFORMATION
        case calls.PositionRequest() | calls.PositionAcknowledgement():
            return Telecommand.POSITION, NO_INFORMATION
    raise ValueError(f"there are no telecommands for {call}")


def _field(call: calls.Addressed) -> list[int]:
    if not isinstance(call, calls.PositionAcknowledgement):
        return fields.write_frequencies_or_position(call.frequencies, call.position)
    if call.position is None and call.time is None:
        return fields.absent(8)
    position = fields.write_position(call.position) if call.position else fields.absent(5)
    return [*position, NO_INFORMATION, *fields.write_time(call.time)]


def _automatic_field(call: calls.Automatic, band: Band) -> list[int]:
    if isinstance(call, calls.EndOfCall) and call.eos is not Eos.RQ:
        padding = fields.absent(3 if band is Band.HF else 0)
        return fields.write_duration(call.chargeable_seconds) + padding
    if band is Band.HF:
        return _field(call)
    if call.position or call.frequencies.transmit:
        raise ValueError("on VHF an automatic call holds one channel and no position")
    only = call.frequencies.receive
    return fields.write_element(only, isinstance(only, Frequency) and only.hz % 100 > 0)
