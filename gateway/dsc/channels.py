"""Channels and frequencies of the Radio Regulations (Appendices 15, 17 and 18) and M.541."""

from dataclasses import dataclass

VHF_DSC = 70
VHF_DISTRESS = 16


@dataclass(frozen=True)
class Pair:
    ship_hz: int
    """What the ship transmits on."""
    coast_hz: int

    @property
    def duplex(self) -> bool:
        return self.ship_hz != self.coast_hz


def _vhf_ship_hz(number: int) -> int:
    return 156_000_000 + 50_000 * number if number < 60 else 153_025_000 + 50_000 * number


_VHF_DUPLEX = [*range(1, 6), 7, *range(18, 29), *range(60, 67), *range(78, 87)]
_VHF_SIMPLEX = [*range(9, 18), *range(67, 72), *range(73, 77), 87, 88]
_VHF_SHIP_SIDE = [1019, 1020, 1027, 1028, 1078, 1079]

VHF_CHANNELS = {
    **{n: Pair(_vhf_ship_hz(n), _vhf_ship_hz(n) + 4_600_000) for n in _VHF_DUPLEX},
    **{
        n: Pair(_vhf_ship_hz(n % 1000), _vhf_ship_hz(n % 1000))
        for n in _VHF_SIMPLEX + _VHF_SHIP_SIDE
    },
}
"""Those that a coast station can use both ways: no intership, data or one-way channels."""

VHF_PUBLIC_CORRESPONDENCE = frozenset(_VHF_DUPLEX)

# First channel, count, and the first ship and coast carriers in kHz. The step is 3 kHz.
_HF_BLOCKS = [
    (401, 27, 4065, 4357),
    (601, 8, 6200, 6501),
    (801, 32, 8195, 8719),
    (833, 1, 8291, 8291),
    (1201, 41, 12230, 13077),
    (1601, 56, 16360, 17242),
    (1801, 15, 18780, 19755),
    (2201, 53, 22000, 22696),
    (2501, 10, 25070, 26145),
]

HF_CHANNELS = {
    first + step: Pair((ship + 3 * step) * 1000, (coast + 3 * step) * 1000)
    for first, count, ship, coast in _HF_BLOCKS
    for step in range(count)
}
"""J3E carrier frequencies."""

HF_CALLING_CHANNELS = frozenset({421, 606, 821, 833, 1221, 1621, 1806, 2221, 2510})
"""Kept for calling or distress, and never offered as working channels."""

# By band in MHz.
DISTRESS_DSC_HZ = {
    2: 2_187_500,
    4: 4_207_500,
    6: 6_312_000,
    8: 8_414_500,
    12: 12_577_000,
    16: 16_804_500,
}
DISTRESS_VOICE_HZ = {
    2: 2_182_000,
    4: 4_125_000,
    6: 6_215_000,
    8: 8_291_000,
    12: 12_290_000,
    16: 16_420_000,
}
ACS_HZ = {2: 2_174_500, 4: 4_177_500, 6: 6_268_000, 8: 8_376_500, 12: 12_520_000, 16: 16_695_000}

SSFC_HZ = frozenset(
    round(khz * 1000) for khz in (2170.5, 4125, 4417, 6516, 8779, 13137, 17302, 19770, 22756, 26172)
)
"""Coast carriers for SSFC (M.257 Annex 2), beside channel 16."""

_BAND_TOPS_HZ = {2: 4e6, 4: 5e6, 6: 7e6, 8: 10e6, 12: 15e6, 16: 18e6, 18: 21e6, 22: 24e6, 25: 30e6}


def megahertz_band(hz: int) -> int:
    """The MF/HF band that a frequency is in, by its usual name: 2 (all of MF), 4, 6, 8, 12…"""
    return next(band for band, top in _BAND_TOPS_HZ.items() if hz < top)


def is_distress_frequency(hz: int) -> bool:
    """Whether a signal there could disturb distress traffic: within 3 kHz of it on MF/HF."""
    if hz in (VHF_CHANNELS[VHF_DSC].coast_hz, VHF_CHANNELS[VHF_DISTRESS].coast_hz):
        return True
    protected = [*DISTRESS_DSC_HZ.values(), *DISTRESS_VOICE_HZ.values()]
    return any(abs(hz - each) < 3000 for each in protected)
