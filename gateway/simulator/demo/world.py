"""The demonstration's station, its exchange and its ships."""

import asyncio
import json
import secrets
import socket
import urllib.request
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, suppress
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from gateway import app
from gateway.config import Config
from gateway.dsc.channels import ACS_HZ
from gateway.records import tokens
from gateway.simulator.air import Air
from gateway.simulator.demo.books import fill_register
from gateway.simulator.demo.fleet import COAST, ENGAGED, FLEET
from gateway.simulator.demo.panel import panel_routes
from gateway.simulator.demo.traffic import Traffic
from gateway.simulator.exchange import Exchange
from gateway.simulator.ship import HF_CALLING, Ship
from gateway.simulator.usrp_site import usrp_site
from gateway.simulator.voice import voice
from gateway.telephony.settings import SipSettings

# Clear of a real station on this machine. A port that is taken is passed over.
RTP_PORTS = "41000-41200"
REQUEST_S = 10
VISITOR = tokens.Holder(name="visitor", role=tokens.Role.ADMINISTRATOR)


@dataclass(frozen=True)
class World:
    config: Config
    token: str
    gateway: app.Gateway
    exchange: Exchange
    ships: dict[str, Ship]
    traffic: Traffic

    async def request(self, method: str, route: str) -> Any:
        """Use the API as any client would."""
        request = urllib.request.Request(
            f"http://{self.config.api.listen}/api/v1/{route}",
            headers={"Authorization": f"Bearer {self.token}"},
            method=method,
        )

        def fetch() -> Any:
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(request, timeout=REQUEST_S) as response:
                return json.load(response)

        return await asyncio.to_thread(fetch)


@asynccontextmanager
async def demo_world(data_dir: Path, *, usual_ports: bool) -> AsyncIterator[World]:
    """With `usual_ports`, the API and SIP are on 8080 and 5060 if those are free."""
    config, exchange_settings = _configure(data_dir, usual_ports)
    air = Air(secrets.randbits(32))
    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        exchange = await enter(Exchange(exchange_settings, [ENGAGED]).running())
        await enter(usrp_site(air, config.radio))
        ships = {name: await enter(Ship(air, **fitted).at_sea()) for name, fitted in FLEET.items()}
        for ship in ships.values():
            ship.handset.says = voice()
        traffic = Traffic(ships, exchange)
        await enter(traffic.running())
        panel = panel_routes(traffic, config)
        gateway = await enter(app.running(config, admin_token=None, extra_routers=[panel]))
        office = gateway.office
        await fill_register(office)
        issued = await office.applied(tokens.issue(office.database, "demo", VISITOR))
        yield World(config, issued.token, gateway, exchange, ships, traffic)


def _configure(data_dir: Path, usual_ports: bool) -> tuple[Config, SipSettings]:
    # Each port is held until all are chosen, so that none is chosen twice.
    with ExitStack() as held:

        def address(usual: int = 0, kind: int = socket.SOCK_DGRAM) -> str:
            probe = held.enter_context(socket.socket(socket.AF_INET, kind))
            with suppress(OSError):
                probe.bind(("127.0.0.1", usual if usual_ports else 0))
            if not probe.getsockname()[1]:
                probe.bind(("127.0.0.1", 0))
            return f"127.0.0.1:{probe.getsockname()[1]}"

        def radio(name: str, role: str, **tuning: object) -> dict[str, object]:
            link = {"type": "usrp", "listen": address(), "peer": address()}
            band = "vhf" if name.startswith("vhf") else "hf"
            return {"name": name, "role": role, "band": band, "link": link, **tuning}

        def dsc(ship_hz: int, coast_hz: int) -> dict[str, float]:
            return {"rx_khz": ship_hz / 1000, "tx_khz": coast_hz / 1000}

        station, exchange = address(5060), address()
        config = {
            "station": {
                "name": "Example Radio",
                "mmsi": COAST,
                "data_dir": data_dir,
                "latitude": 50.15,
                "longitude": -5.05,
            },
            "service": {"country": "GB", "trunk_format": "national", "barred_prefixes": ["449"]},
            "api": {"listen": address(8080, socket.SOCK_STREAM)},
            "sip": {
                "listen": station,
                "trunk": exchange,
                "operator": f"sip:watch@{exchange}",
                "rtp_ports": RTP_PORTS,
            },
            "radio": [
                radio("vhf-70", "calling", channel="70"),
                radio("vhf-16", "distress", channel="16"),
                radio("vhf-26", "working", channel="26"),
                radio("vhf-02", "working", channel="02"),
                radio("hf8-calling", "calling", **dsc(*astuple(HF_CALLING[8]))),
                radio("hf8-acs", "acs", **dsc(ACS_HZ[8], ACS_HZ[8])),
                radio("hf12-acs", "acs", **dsc(ACS_HZ[12], ACS_HZ[12])),
                radio("hf-804", "working", channel="804"),
                radio("hf-805", "working", channel="805"),
                radio("hf-1202", "working", channel="1202"),
            ],
        }
    far_end = {"listen": exchange, "trunk": station, "rtp_ports": RTP_PORTS}
    return Config.model_validate(config), SipSettings.model_validate(far_end)
