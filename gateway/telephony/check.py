"""Tries each trunk, for `coastgate check`."""

import asyncio

from gateway.telephony.asyncio_engine.trunk import AsyncioTrunk
from gateway.telephony.peers import Peer, PeerError
from gateway.telephony.settings import SipSettings
from radio_drivers.address import Address

CHECK_S = 5


async def check_trunks(settings: SipSettings) -> dict[str, str | None]:
    """What is wrong with each trunk, by its address; None for one that works.

    It places no call, changes no registration and uses a port of its own, so the station may be
    running. Raises `OSError`, naming the setting, if it cannot even try.
    """
    engine = AsyncioTrunk(settings)
    await engine.open(Address(settings.listen.host, 0))
    try:
        faults = await asyncio.gather(*(_check(engine, trunk) for trunk in engine.trunks))
    finally:
        await engine.close()
    return {str(trunk.address): fault for trunk, fault in zip(engine.trunks, faults, strict=True)}


async def _check(engine: AsyncioTrunk, trunk: Peer) -> str | None:
    try:
        async with asyncio.timeout(CHECK_S):
            await trunk.resolve(engine.bound.host)
            await (engine.register(trunk, None) if trunk.account.registers else engine.ping(trunk))
    except PeerError as error:
        return str(error)
    except TimeoutError:
        return f"it does not respond within {CHECK_S} s"
    return None
