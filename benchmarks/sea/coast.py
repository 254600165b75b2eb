"""The station that every voyage has: three VHF sites, three MF/HF bands, and ACS."""

import itertools
from dataclasses import astuple
from random import Random
from typing import Any

from gateway.config import Config
from gateway.dsc.channels import ACS_HZ, DISTRESS_DSC_HZ
from gateway.dsc.mmsi import Mmsi
from gateway.simulator.ship import HF_CALLING

COAST = Mmsi("002329999")
VHF_SITES = {"west": (24, 25, 26), "middle": (2, 3, 4, 5), "east": (25, 26)}
"""In order along the coast. The two ends are out of each other's range, and share channels."""
BANDS = (2, 4, 8)
DISTRESS_BANDS = (2, 8)
BARRED_PREFIX, EMERGENCY = "00449", "112"


def configure(random: Random) -> Config:
    ports = itertools.count(30000)

    def radio(name: str, role: str, band: str, **keys: Any) -> dict[str, Any]:
        """Its link and rig are never opened."""
        link = {"listen": f"127.0.0.1:{next(ports)}", "peer": f"127.0.0.1:{next(ports)}"}
        if "channels" in keys or "scan" in keys:
            keys["rig"] = {"type": "rigctld", "address": f"127.0.0.1:{next(ports)}"}
        return {"name": name, "role": role, "band": band, "link": {"type": "usrp", **link}, **keys}

    def dsc(name: str, role: str, receive_hz: int, transmit_hz: int, site: str) -> dict[str, Any]:
        return radio(name, role, "hf", rx_khz=receive_hz / 1e3, tx_khz=transmit_hz / 1e3, site=site)

    radios = [
        radio(f"{site} {n}", "calling" if n == 70 else "working", "vhf", channel=n, site=site)
        for site, channels in VHF_SITES.items()
        for n in (70, *channels)
    ]
    radios += [dsc(f"calling {mhz}", "calling", *astuple(HF_CALLING[mhz]), "west") for mhz in BANDS]
    radios += [
        dsc(f"distress {mhz}", "calling", DISTRESS_DSC_HZ[mhz], DISTRESS_DSC_HZ[mhz], "east")
        for mhz in DISTRESS_BANDS
    ]
    medium = {"rx_khz": 2096, "tx_khz": 1722}
    radios += [
        dsc("calling 8 east", "calling", *astuple(HF_CALLING[8]), "east"),
        dsc("acs 8", "acs", ACS_HZ[8], ACS_HZ[8], "east"),
        radio("acs", "acs", "hf", scan=True, site="west")
        if random.random() < 0.25
        else dsc("acs 2", "acs", ACS_HZ[2], ACS_HZ[2], "west"),
        radio("16", "distress", "vhf", channel=16, site="middle"),
        radio("hf a", "working", "hf", channels=[804, 805, 402], site="west"),
        radio("hf b", "working", "hf", channels=[805, 402, 403, medium], site="east"),
        radio("hf c", "working", "hf", channels=[medium, 806], half_duplex=True, site="west"),
    ]
    service = {
        "barred_prefixes": [BARRED_PREFIX],
        "ring_back": random.random() < 0.8,
        "carrier_detection": random.random() < 0.2,
        "max_calls": random.choice([7, 60, 60]),
        "longest_call_s": 90,
        "speech_timeout_s": 40,
    }
    return Config.model_validate({"station": {"mmsi": COAST}, "service": service, "radio": radios})
