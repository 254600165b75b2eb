"""A received call as the NMEA 0183 (IEC 61162-1) sentences DSC and DSE."""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import xor

from gateway.dsc import calls, fields
from gateway.dsc.expansion import Expansion, UnknownExpansion, compose_expansion
from gateway.dsc.symbols import NO_INFORMATION, Category, Eos, Format
from gateway.dsc.values import Distress

MAX_LENGTH = 82
"""Of a sentence, with its line end."""
_TALKER = "CD"
_EOS = {Eos.RQ: "R", Eos.BQ: "B", Eos.END: "S"}
_DSE_ROOM = MAX_LENGTH - len("$CDDSE,99,99,A,0123456789*00\r\n")


def sentences(
    call: calls.Call, symbols: Sequence[int], expansion: Sequence[Expansion] = ()
) -> list[str]:
    """`symbols` are those that `call` was parsed from. A call of unknown layout has none."""
    if isinstance(call, calls.UnknownCall):
        return []
    address = _address(call.sender)
    pages = _pages(expansion)
    closing = [_EOS[Eos(symbols[-1])], "E" if pages else ""]
    return [
        _sentence("DSC", [_command(symbols[0]), address, *_middle(call, symbols), *closing]),
        *(
            _sentence("DSE", [str(len(pages)), str(number), "A", address, *page])
            for number, page in enumerate(pages, start=1)
        ),
    ]


def _middle(call: calls.Call, symbols: Sequence[int]) -> list[str]:
    """Fields 3 to 9."""
    if isinstance(call, calls.DistressAlert):
        nature, mode, position, time = _distress(call.distress)
        return [_command(Category.DISTRESS), nature, mode, position, time, "", ""]
    # After the format and the address: the category, the sender and the telecommands.
    category, *_, first, second = symbols[1 if symbols[0] == Format.ALL_SHIPS else 6 :][:8]
    if isinstance(call, calls.DistressCall):
        nature, mode, position, time = _distress(call.distress)
        casualty = _address(call.casualty)
        return [_command(category), _command(first), mode, position, time, casualty, nature]

    assert isinstance(call, calls.Announcement | calls.Addressed)
    elements = (call.frequencies.receive, call.frequencies.transmit)
    where = "".join(fields.digits_of(fields.write_element(each)) for each in elements if each)
    if isinstance(call, calls.Addressed) and call.position:
        where = fields.digits_of(fields.write_position(call.position))
    last = (call.number or "") if isinstance(call, calls.Automatic) else ""
    if isinstance(call, calls.PositionAcknowledgement):
        where = fields.digits_of(fields.write_position(call.position))
        last = fields.digits_of(fields.write_time(call.time))
    return [_command(category), _command(first), _command(second), where, last, "", ""]


def _distress(distress: Distress) -> tuple[str, str, str, str]:
    return (
        _command(distress.nature),
        _command(distress.mode or NO_INFORMATION),
        fields.digits_of(fields.write_position(distress.position)),
        fields.digits_of(fields.write_time(distress.time)),
    )


def _pages(expansion: Sequence[Expansion]) -> list[list[str]]:
    """Pairs of code and data, in as many sentences as they need."""
    pages: list[list[str]] = []
    for group in expansion:
        if isinstance(group, UnknownExpansion):
            break
        specifier, *data, _ = compose_expansion([group], Eos.END)
        spelt = (f"{each:02}" if each < 100 else f"C{_command(each)}" for each in data)
        pair = [_command(specifier), "".join(spelt)]
        if not pages or len(",".join(["", *pages[-1], *pair])) > _DSE_ROOM:
            pages.append([])
        pages[-1] += pair
    return pages


def _command(symbol: int) -> str:
    return f"{symbol - 100:02}"


def _address(mmsi: str | None) -> str:
    return f"{mmsi}0" if mmsi else ""


def _sentence(kind: str, values: Iterable[str]) -> str:
    body = ",".join([_TALKER + kind, *values])
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n"
