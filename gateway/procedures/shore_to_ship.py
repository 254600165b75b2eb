"""A telephone's call to a ship: which sites and bands to try, and in what order."""

from collections.abc import Callable, Coroutine, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn

from gateway.dsc.channels import is_distress_frequency
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Band
from gateway.procedures import acs, hf_automatic, manual, paging, vhf_automatic
from gateway.procedures.common.attempt import Attempt, CallEnded, NotReached
from gateway.procedures.common.caller import Caller
from gateway.procedures.common.coast import Coast
from gateway.procedures.common.conversation import Conversation, Path, note_release
from gateway.procedures.common.directory import Listing
from gateway.procedures.common.pool import Hold
from gateway.procedures.common.radio import NotSent, Radio, Role
from gateway.procedures.common.timing import first_of
from gateway.procedures.common.whereabouts import Sighting
from gateway.records.events import Cause, Service


@dataclass(frozen=True)
class Way:
    """One way to reach a ship."""

    name: str
    service: Service
    band: Band
    call: Callable[[Hold, Caller], Coroutine[Any, Any, Path]]
    heard: int | None = None
    """0 if the ship was last heard this way, 1 if before that, and so on."""


async def reach_ship(
    coast: Coast, attempt: Attempt, caller: Caller, ways: Sequence[Way], listing: Listing
) -> None:
    """Try each way until the ship is found, then see the call through."""
    failures: list[Cause] = []
    try:
        for way in ways:
            if failures == [Cause.NO_CHANNEL] and not listing.registered and way.heard is None:
                break  # M.689 §3.1.3: busy at once, rather than a long search on a guess
            attempt.note(f"trying {way.name}", service=way.service, band=way.band.value)
            with coast.pool.hold(attempt) as hold:
                try:
                    path = await first_of(way.call(hold, caller), _gives_up(attempt, caller))
                except NotReached as failure:
                    failures.append(failure.cause)
                except NotSent as error:
                    attempt.note(str(error))
                    failures.append(Cause.RADIO_FAILED)
                else:
                    caller.answer()
                    conversation = Conversation(coast, attempt, path)
                    return await conversation.carry(caller.line, listing.longest_s)
        caller.clear(failures[0] if failures else Cause.NO_CHANNEL)
    except CallEnded as ended:
        caller.clear(ended.cause)
    finally:
        caller.clear(Cause.INTERNAL_ERROR)


async def _gives_up(attempt: Attempt, caller: Caller) -> NoReturn:
    release = await caller.line.released()
    note_release(attempt, release, "gave up")
    raise CallEnded(Cause.SUBSCRIBER_CLEARED)


def ways_to(coast: Coast, ship: Mmsi, bands: frozenset[Band]) -> list[Way]:
    """Where the ship was last heard comes first, then VHF, MF/HF and ACS (Report 1161 §3.2)."""
    sightings = coast.whereabouts.of(ship).sightings

    def heard(there: Callable[[Sighting], bool]) -> int | None:
        return next((age for age, sighting in enumerate(sightings) if there(sighting)), None)

    ways: dict[str, Way] = {}
    for radio in calling_radios(coast):
        if radio.band is Band.VHF:
            name, call_ship = f"VHF from {radio.site}", vhf_automatic.call_ship
        else:
            name, call_ship = f"{radio.channel.megahertz} MHz", hf_automatic.call_ship
        call = partial(call_ship, coast, ship=ship, calling=radio)
        way = Way(name, Service.AUTOMATIC, radio.band, call, heard(partial(_covers, radio)))
        ways.setdefault(name, way)
    if acs.acs_transmitters(coast):
        ways["ACS"] = by_acs(coast, ship, heard(lambda sighting: sighting.radio.role is Role.ACS))

    last_band = sightings[0].channel.band if sightings else Band.VHF
    return sorted(
        (way for way in ways.values() if way.band in bands),
        key=lambda way: (way.band is not last_band, way.heard is None, way.heard),
    )


def by_acs(coast: Coast, ship: Mmsi, heard: int | None = None) -> Way:
    return Way("ACS", Service.ACS, Band.HF, partial(acs.call_ship, coast, ship=ship), heard)


def by_hand(coast: Coast, ship: Mmsi, calling: Radio | None = None) -> list[Way]:
    """A manual call goes on one frequency only (M.541 A2-2.1.2): where the ship was last heard."""
    radios = [radio for radio in calling_radios(coast) if calling in (None, radio)]
    radios.sort(key=lambda radio: radio.band is not Band.VHF)
    sightings = coast.whereabouts.of(ship).sightings
    heard = [radio for sighting in sightings for radio in radios if _covers(radio, sighting)]
    return [
        Way(
            f"{radio.channel} from {radio.site}",
            Service.MANUAL,
            radio.band,
            partial(manual.call_ship, coast, ship=ship, calling=radio),
        )
        for radio in (heard + radios)[:1]
    ]


def by_ssfc(coast: Coast, number: str, bands: frozenset[Band]) -> list[Way]:
    return [
        Way(
            f"SSFC on {where}",
            Service.SSFC,
            slots[0].channel.band,
            partial(paging.call_ship, coast, number=number, slots=slots),
        )
        for where, slots in paging.working_slots(coast).items()
        if slots[0].channel.band in bands
    ]


def calling_radios(coast: Coast) -> list[Radio]:
    """Those that can make a routine call now."""
    return [radio for radio in coast.radios if radio.usable and takes_routine_calls(radio)]


def takes_routine_calls(radio: Radio) -> bool:
    """Channel 70 does. The MF/HF distress frequencies do not (M.541 A4-4.1)."""
    return radio.role is Role.CALLING and (
        radio.band is Band.VHF or not is_distress_frequency(radio.channel.transmit_hz)
    )


def _covers(calling: Radio, sighting: Sighting) -> bool:
    if sighting.channel.band is not calling.band or sighting.radio.role is Role.ACS:
        return False
    if calling.band is Band.VHF:
        return sighting.radio.site == calling.site
    return sighting.channel.megahertz == calling.channel.megahertz
