"""Chooses the SIP engine. Each is imported only when it is used."""

from gateway.telephony.engine import Engine
from gateway.telephony.settings import SipSettings


def create_trunk(settings: SipSettings) -> Engine:
    from gateway.telephony.asyncio_engine.trunk import AsyncioTrunk

    return AsyncioTrunk(settings)
