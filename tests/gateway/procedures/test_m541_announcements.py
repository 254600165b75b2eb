"""M.541 A1-4, A1-5, A4-2, A4-3, A4-5 and A4-6.2."""

import asyncio

import pytest

from gateway.dsc.values import Area, Position
from gateway.procedures.announcements import Kind, Order, To
from gateway.procedures.common.orders import Refused
from gateway.simulator import manual_ship
from tests.gateway.bench import CHANNEL_70_HZ, OTHER, SHIP, radio, station, until, vhf, virtual_time
from tests.gateway.procedures.on_watch import (
    CHANNEL_16,
    US,
    alert,
    digits,
    for_distress_traffic,
    hear,
    on_distress_frequencies,
)

pytestmark = virtual_time

GROUP = "023200001"
AREA, AREA_DIGITS = Area(52, -6, 4, 5), (15, 20, 6, 4, 5)
NONE = (126,) * 6
ON_16, ON_2182 = (90, 0, 16, *NONE[:3]), (2, 18, 20, *NONE[:3])
RADIOS = [
    *vhf("26"),
    *on_distress_frequencies(2),
    radio("hf", "calling", "hf", rx_khz=8415, tx_khz=8436.5),
    radio("804", "working", "hf", channel="804"),
]


def compose(bench, kind, on=None, **fields):
    order = Order(kind=Kind(kind), radio=on and bench.radios[on], **fields)
    return bench.desk.announcements.compose(order)


async def test_each_call_is_spelt_as_m493_lays_it_out():
    to_ship = (120, *digits(SHIP))
    expected = [
        ("urgency", "70", {"channel": 16}, (116, 110, *US, 100, 126, *ON_16, 127)),
        ("medical_transport", "70", {"channel": 16}, (116, 110, *US, 100, 111, *ON_16, 127)),
        ("safety", "70", {"to": SHIP, "channel": 16}, (*to_ship, 108, *US, 100, 126, *ON_16, 117)),
        (
            "safety",
            "dsc 2",
            {"to": AREA, "khz": 2182},
            (102, *AREA_DIGITS, 108, *US, 109, 126, *ON_2182, 127),
        ),
        (
            "group",
            "hf",
            {"to": GROUP, "khz": 8728},
            (114, *digits(GROUP), 100, *US, 109, 126, 8, 72, 80, 8, 20, 40, 127),
        ),
        ("test", "70", {"to": SHIP}, (*to_ship, 108, *US, 118, 126, *NONE, 117)),
        ("polling", "70", {"to": SHIP}, (*to_ship, 100, *US, 103, 126, *NONE, 117)),
        ("position_request", "70", {"to": SHIP}, (*to_ship, 108, *US, 121, 126, *NONE, 117)),
    ]
    async with station(RADIOS) as bench:
        for kind, on, fields, symbols in expected:
            (call,) = compose(bench, kind, on, **fields)
            assert call.symbols == symbols
            assert (await call.send(), bench.sent(on)[-1]) == (None, symbols)
        with pytest.raises(Refused, match=r"again in \d+ s \(M\.541 A4-4\.3\)"):
            compose(bench, "polling", "70", to=SHIP)


async def test_what_the_procedures_forbid_is_refused_with_its_clause():
    async with station(RADIOS) as bench:
        for kind, on, fields, why in [
            ("urgency", "dsc 2", {"khz": 2182}, "only to an area or one station.*A4-2.1"),
            ("safety", "70", {"to": AREA, "channel": 16}, "only to all ships or one.*A4-3.1"),
            ("safety", "hf", {"to": AREA, "khz": 2182}, "not be sent on 8436.5 kHz.*A4-3.1"),
            ("safety", "70", {}, "needs `channel`.*A4-3.1"),
            ("safety", "70", {"channel": 16, "khz": 2182}, "takes no `khz`"),
            ("safety", "70", {"channel": 70}, "cannot speak on channel 70"),
            ("safety", "dsc 2", {"to": AREA, "khz": 2187.5}, "not for this traffic.*A7-1"),
            ("medical_transport", "70", {"to": SHIP, "channel": 16}, "only to all ships.*A1-4.2"),
            ("group", "70", {"to": SHIP, "channel": 26}, "only to a group.*A2-2.1.1"),
            ("group", "70", {"to": GROUP, "channel": 16}, "not for this traffic"),
            ("polling", "dsc 2", {"to": SHIP}, "not be sent on 2187.5 kHz.*A4-4.1"),
            ("test", "26", {"to": SHIP}, "not be sent on channel 26"),
            ("safety_information", None, {"to": AREA, "khz": 8416.5}, "has 1.*A4-6.2.1"),
            ("relay", "70", {}, "from its incident"),
        ]:
            with pytest.raises(Refused, match=why):
                compose(bench, kind, on, **fields)


async def test_safety_information_is_announced_on_all_six_frequencies():
    async with station(on_distress_frequencies(2, 4, 6, 8, 12, 16)) as bench:
        with pytest.raises(Refused, match=r"one of 4210, .*A4-6\.2\.1"):
            compose(bench, "safety_information", to=AREA, khz=8414.5)
        planned = compose(bench, "safety_information", to=AREA, khz=8416.5)
        assert await asyncio.gather(*(each.send() for each in planned)) == [None] * 6
        symbols = (102, *AREA_DIGITS, 108, *US, 113, 126, 8, 41, 65, *NONE[:3], 127)
        assert [bench.sent(name) for name in bench.radios] == [[symbols]] * 6


async def test_all_that_is_offered_is_accepted():
    radios = [*RADIOS, CHANNEL_16, *on_distress_frequencies(4, 6, 8, 12, 16)]
    addresses = {
        To.ALL_SHIPS: None,
        To.AREA: AREA,
        To.SHIP: SHIP,
        To.GROUP: GROUP,
        To.SSFC: "12345",
    }
    async with station(radios + for_distress_traffic(2, 4)) as bench:
        hear(bench, alert())
        offers = list(bench.desk.announcements.offers())
        assert {offer.kind for offer in offers} == set(Kind)
        for offer in (offer for offer in offers if offer.kind is not Kind.RELAY):
            choices = [
                {need: int(choice) if need == "channel" else choice}
                for need in offer.needs
                for choice in offer.choices[need]
            ]
            for on in offer.radios or [None]:
                for to in offer.to:
                    for fields in choices or [{}]:
                        assert compose(bench, offer.kind, on, to=addresses[to], **fields)
    async with station() as bench:
        assert {offer.band for offer in bench.desk.announcements.offers()} == {"vhf"}


async def test_a_call_that_never_finds_the_channel_clear_is_reported_and_not_sent_late():
    async with station(vhf()) as bench:
        carrier = bench.interfere(CHANNEL_70_HZ)
        await until(0.5)
        assert "was not clear" in await compose(bench, "safety", "70", channel=16)[0].send()
        carrier.cancel()
        await asyncio.sleep(2)
        assert bench.sent() == []


async def test_the_answer_to_a_position_request_is_remembered():
    async with station() as bench:
        ship = await bench.ship(position=Position(50.45, -3.5))
        bench.spawn(manual_ship.answer(ship))
        await compose(bench, "position_request", "70", to=SHIP)[0].send()
        await asyncio.sleep(2)
        assert str(bench.desk.coast.whereabouts.of(SHIP).position) == "50°27'N 003°30'W"


def a_test(ship, to=US, eos=117, telecommand=118):
    return (120, *to, 108, *digits(ship), telecommand, 126, *NONE, eos)


async def test_only_whole_test_calls_to_this_station_are_answered():
    async with station() as bench:
        hear(bench, a_test(OTHER, to=digits(SHIP)))
        hear(bench, a_test(OTHER, eos=122))
        hear(bench, a_test(OTHER), doubtful=())
        hear(bench, a_test(OTHER), on="26")
        hear(bench, a_test(OTHER, telecommand=103))
        hear(bench, a_test(OTHER, telecommand=121))
        hear(bench, a_test(SHIP))
        await until(10)
        assert bench.sent() == [(120, *digits(SHIP), 108, *US, 118, 126, *NONE, 122)]
        assert bench.sent_at()[0] < 1


async def test_answers_to_tests_are_limited_for_each_ship_and_each_frequency():
    async with station(vhf()) as bench:
        for at in (1, 29, 32):
            await until(at)
            hear(bench, a_test(SHIP))
        await until(33)
        assert bench.sent_at() == pytest.approx([1, 32], abs=0.1)
        for number in range(70):
            hear(bench, a_test(f"{211_000_000 + number}"))
            await asyncio.sleep(1)
        assert len(bench.sent()) == 60
