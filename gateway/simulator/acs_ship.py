"""The ship's side of ACS (Report M.2531), towards a coast station or another ship."""

from collections.abc import Collection, Mapping, Sequence

from gateway.dsc.calls import AcsCall, Call, Unable
from gateway.dsc.mmsi import Mmsi, StationKind
from gateway.dsc.symbols import Category, Eos, Mode, Reason
from gateway.dsc.values import Frequencies, Frequency
from gateway.procedures.acs import HOLD, MF, RESPONSE, count_down, is_acs
from gateway.procedures.common.radio import Channel, Heard, Role
from gateway.procedures.common.timing import Timer, within
from gateway.simulator.ship import Ship, hf_channel
from gateway.simulator.ship_call import NotConnected
from gateway.station.radio import StationRadio

Presets = Mapping[int, Sequence[int]]
"""Ship-to-ship working frequencies in hertz, by band (§3.5.1)."""


async def call(
    ship: Ship, to: Mmsi, *, mode: Mode = Mode.J3E, presets: Presets | None = None
) -> StationRadio:
    """§3.2. Returns the working radio, keyed. Raises `NotConnected`."""
    to_coast = to.kind is StationKind.COAST
    proposals = {
        radio: Frequencies() if to_coast else await _search(ship, presets, radio.channel.megahertz)
        for radio in ship.radios.values()
        if radio.role is Role.ACS
    }
    sequence = [(radio, each) for radio, each in proposals.items() if to_coast or each]
    ship.inbox.clear()
    for sent, (radio, frequencies) in enumerate(sequence, start=1):
        await radio.send(
            AcsCall(
                to=to,
                sender=ship.mmsi,
                mode=mode,
                remaining=len(sequence) - sent,
                frequencies=frequencies,
                position=ship.position if to_coast else None,
                eos=Eos.RQ,
            )
        )
    heard = await ship.expect(_is_response, HOLD.seconds + RESPONSE.seconds)
    response = heard.call if heard else None
    if not isinstance(response, AcsCall):
        raise NotConnected(response.reason if isinstance(response, Unable) else None)
    return await _work(
        ship, hf_channel(response.frequencies.transmit, response.frequencies.receive)
    )


async def answer(
    ship: Ship,
    seconds: float,
    *,
    presets: Presets | None = None,
    refusal: Reason | None = None,
    unusable_hz: Collection[int] = (),
) -> StationRadio:
    """§3.3, §3.4.1, §3.4.2.1 and §3.5.3. Returns the working radio, keyed."""
    reason = None
    while first := await within(Timer(seconds, "ship"), ship.inbox.take(_is_call)):
        ranked = await count_down(first, ship.inbox.take)
        best, request = ranked[0], _request(ranked[0])
        found = await _identify(ship, ranked, presets, unusable_hz)
        reason = refusal if found else Reason.CHANNEL_UNUSABLE
        if not reason:
            await best.radio.send(
                AcsCall(
                    to=request.sender,
                    sender=ship.mmsi,
                    mode=request.mode,
                    frequencies=found,
                    eos=Eos.BQ,
                )
            )
            return await _work(ship, hf_channel(found.receive, found.transmit))
        await best.radio.send(
            Unable(
                to=request.sender,
                category=Category.ACS,
                sender=ship.mmsi,
                reason=reason,
                position=ship.position,
            )
        )
        if found or request.sender.kind is not StationKind.COAST:
            break
        seconds = RESPONSE.seconds  # for the coast's next proposal
    raise NotConnected(reason)


async def _identify(
    ship: Ship, ranked: list[Heard], presets: Presets | None, unusable_hz: Collection[int]
) -> Frequencies:
    """§3.4: the working frequency to accept, or none."""
    from_coast = _request(ranked[0]).sender.kind is StationKind.COAST
    # Between ships, only MF falls back to the second band, and only HF is searched.
    for heard in ranked[: 2 if from_coast or ranked[0].channel.megahertz == MF else 1]:
        proposed, megahertz = _request(heard).frequencies, heard.channel.megahertz
        channel = hf_channel(proposed.receive, proposed.transmit)
        if channel.receive_hz not in unusable_hz and await _is_quiet(ship, channel):
            return proposed
        if not from_coast and megahertz != MF:
            return await _search(ship, presets, megahertz, {channel.receive_hz, *unusable_hz})
    return Frequencies()


async def _search(
    ship: Ship, presets: Presets | None, megahertz: int, but_hz: Collection[int] = ()
) -> Frequencies:
    for hz in (presets or {}).get(megahertz, ()):
        if hz not in but_hz and await _is_quiet(ship, hf_channel(Frequency(hz), Frequency(hz))):
            return Frequencies(Frequency(hz), Frequency(hz))
    return Frequencies()


async def _is_quiet(ship: Ship, channel: Channel) -> bool:
    return await (await ship.change_to(channel)).is_quiet()


async def _work(ship: Ship, channel: Channel) -> StationRadio:
    radio = await ship.change_to(channel)
    ship.key(radio)
    return radio


def _is_call(heard: Heard) -> bool:
    return is_acs(heard, Eos.RQ)


def _is_response(call: Call) -> bool:
    return isinstance(call, AcsCall | Unable) and call.eos is Eos.BQ


def _request(heard: Heard) -> AcsCall:
    assert isinstance(heard.call, AcsCall)
    return heard.call
