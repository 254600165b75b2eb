"""A working channel in the frequency field of a call, and the choice among MF/HF channels."""

from gateway.dsc.symbols import Band, Mode
from gateway.dsc.values import Element, Frequencies, Frequency, HfChannel, Position, VhfChannel
from gateway.procedures.common.coast import Coast
from gateway.procedures.common.pool import Slot
from gateway.procedures.common.radio import Channel

# Teleprinter modes go by the assigned frequency, which is this far above the carrier.
_ASSIGNED_OFFSET_HZ = 1700


def for_acknowledgement(channel: Channel, mode: Mode | None = None) -> Frequencies:
    """The station that was called gives its receive frequency first (M.493 §8.3.2)."""
    if channel.band is Band.VHF:
        return Frequencies(VhfChannel(channel.number or 0))
    offset = _ASSIGNED_OFFSET_HZ if mode in (Mode.FEC, Mode.ARQ) else 0
    return Frequencies(
        Frequency(channel.receive_hz + offset), Frequency(channel.transmit_hz + offset)
    )


def for_call(channel: Channel) -> Frequencies:
    """Here the ship is the station called, so the coast's transmit frequency comes first."""
    ours = for_acknowledgement(channel)
    return Frequencies(ours.transmit, ours.receive) if ours.transmit else ours


def names(frequencies: Frequencies, channel: Channel, mode: Mode | None = None) -> bool:
    """Whether a ship means this channel. Radios differ on the order, so either will do."""
    ours = for_acknowledgement(channel, mode)
    spellings: set[Element | None] = {ours.receive, ours.transmit, None}
    if channel.band is Band.HF and channel.number:
        spellings.add(HfChannel(channel.number))
    return bool(frequencies) and {frequencies.receive, frequencies.transmit} <= spellings


def slots_in_band(coast: Coast, megahertz: int, ship_at: Position | None) -> list[Slot]:
    """Antennas that face the ship first, then those with no sector (Report 1161 §2.2.1.3)."""
    here = coast.terms.position

    def rank(slot: Slot) -> int:
        if not (here and ship_at and slot.radio.sector):
            return 1
        first, last = slot.radio.sector
        return 0 if (here.bearing_to(ship_at) - first) % 360 <= (last - first) % 360 else 2

    slots = coast.pool.slots(Band.HF)
    return sorted((slot for slot in slots if slot.channel.megahertz == megahertz), key=rank)
