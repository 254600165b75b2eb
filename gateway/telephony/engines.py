"""Chooses the SIP engine. pyVoIP is an extra, so it is imported only when it is chosen."""

from gateway.telephony.asyncio_engine.trunk import AsyncioTrunk
from gateway.telephony.engine import Engine
from gateway.telephony.settings import SipSettings


def create_trunk(settings: SipSettings) -> Engine:
    if settings.engine == "pyvoip":
        from gateway.telephony.pyvoip_engine.trunk import PyvoipTrunk

        return PyvoipTrunk(settings)
    return AsyncioTrunk(settings)
