"""M.541 A1-3.3, A1-3.4, A4-1.2 to A4-1.4, A4-6.1 and A6-4: what the operator has sent."""

import asyncio
from dataclasses import replace

import pytest

from gateway.dsc import calls
from gateway.dsc.channels import DISTRESS_DSC_HZ
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Eos, Mode, Nature
from gateway.dsc.values import Area, Distress, Position, VhfChannel
from gateway.procedures.common.orders import Refused
from gateway.simulator import distress_ship
from gateway.simulator.ship import vhf_channel
from tests.gateway.bench import (
    CHANNEL_70_HZ,
    COAST,
    OTHER,
    SHIP,
    heard_by,
    level,
    station,
    until,
    vhf,
    virtual_time,
)
from tests.gateway.procedures.on_watch import (
    CHANNEL_16,
    DEVICE,
    HERE,
    NEIGHBOUR,
    OVERBOARD,
    SINKING,
    US,
    acknowledge,
    acknowledgement,
    alert,
    case,
    digits,
    for_distress_traffic,
    hear,
    incident,
    on_distress_frequencies,
    relay,
    story,
)

pytestmark = virtual_time


async def send_relay(bench, radio, to):
    planned = bench.desk.distress.relay_call(case(bench), bench.radios[radio], to)
    assert await bench.desk.distress.relay(case(bench), "ann", planned) is None


async def test_on_vhf_the_acknowledgement_reaches_the_ship_at_once_with_its_refinement():
    async with station() as bench:
        ship = await bench.ship(position=Position(50.4575, -3.52))
        await distress_ship.alert(ship)
        heard = []
        ship.on_heard = heard.append
        await until(10)
        acknowledge(bench)
        await until(12)
        assert bench.sent_at() == pytest.approx([10.1], abs=0.1)
        assert heard[-1].symbols == acknowledgement(
            distress=bench.messages(sent=False)[0][1].symbols[6:15]
        )
        assert (
            heard[-1].expansion[0].refine(heard[-1].call.distress.position)
            == incident(bench).position
        )
        found = incident(bench)
        assert (found.state, found.alarm, found.acknowledge_at) == ("acknowledged", False, None)
        assert [(step.kind, step.by) for step in found.history[-2:]] == [
            ("command", "ann"),
            ("sent", None),
        ]


async def test_an_acknowledgement_repeats_even_what_a_typed_call_would_forget():
    async with station() as bench:
        odd = (23, 29, 99, 10, 4, 111, 19, 99, 99, 99, 99, 25, 61, 126)
        hear(bench, (112, *odd, 127))
        acknowledge(bench)
        await until(2)
        assert bench.sent() == [(116, 112, *US, 110, *odd, 127)]


async def test_on_hf_it_waits_for_a_minute_and_goes_on_every_frequency_that_was_heard():
    async with station(vhf() + on_distress_frequencies(2, 8, 12)) as bench:
        hear(bench, alert(), on="dsc 8")
        hear(bench, alert())
        await until(5)
        assert [round(each.wait_s) for each in acknowledge(bench)] == [55, 0]
        with pytest.raises(Refused, match="has been ordered"):
            acknowledge(bench)
        await until(20)
        hear(bench, alert(), on="dsc 2")
        await until(70)
        for name, at in [("70", 5.1), ("dsc 8", 60.2), ("dsc 2", 60.2)]:
            assert bench.sent(name) == [acknowledgement()]
            assert bench.sent_at(name) == pytest.approx([at], abs=0.1)
        assert (bench.sent("dsc 12"), incident(bench).acknowledge_at) == ([], None)


async def test_each_attempt_on_hf_starts_the_minute_anew():
    async with station(on_distress_frequencies(8)) as bench:
        hear(bench, alert(), on="dsc 8")
        for at, wait_s in [(30, 30), (61, 0)]:
            await until(at)
            hear(bench, alert(), on="dsc 8")
            (planned,) = bench.desk.distress.acknowledgements(case(bench), silence_device=False)
            assert planned.wait_s == pytest.approx(wait_s)
        await until(210)
        hear(bench, alert(), on="dsc 8")
        assert acknowledge(bench)[0].wait_s == pytest.approx(60)


@pytest.mark.parametrize("how", ["self-cancel", "closed"])
async def test_an_acknowledgement_that_waits_is_dropped_if_the_distress_is_over(how):
    async with station(on_distress_frequencies(8)) as bench:
        hear(bench, alert(), on="dsc 8")
        acknowledge(bench)
        await until(10)
        if how == "closed":
            bench.desk.distress.close(case(bench), "ann", "a drill")
        else:
            hear(bench, acknowledgement(SHIP), on="dsc 8")
        await until(62)
        assert (bench.sent(), incident(bench).acknowledge_at) == ([], None)
        with pytest.raises(Refused, match=r"closed|A3-1\.7"):
            acknowledge(bench)


async def test_after_a_restart_an_acknowledgement_that_was_waiting_must_be_ordered_again():
    async with station(on_distress_frequencies(8)) as bench:
        hear(bench, alert(), on="dsc 8")
        acknowledge(bench)
    async with station(on_distress_frequencies(8)) as later:
        later.desk.resume([incident(bench)])
        await until(1)
        assert (incident(later).alarm, story(incident(later))[-1]) == (True, "not_sent")
        assert len(later.telephones.rung) == 1
        assert acknowledge(later)[0].wait_s > 30


async def test_the_best_site_acknowledges_and_another_if_its_transmitter_is_broken():
    async with station(vhf() + vhf(site="west")) as bench:
        hear(bench, alert(), dbhz=50)
        hear(bench, alert(), on="west 70", dbhz=60)
        acknowledge(bench)
        await until(2)
        assert (len(bench.sent("west 70")), len(bench.sent("70"))) == (1, 0)
        bench.taps["west 70"].fault = "the link is down"
        acknowledge(bench)
        await until(4)
        assert (len(bench.sent("west 70")), len(bench.sent("70"))) == (1, 1)
        bench.taps["70"].fault = "the link is down"
        acknowledge(bench)
        await until(6)
        found = incident(bench)
        assert (story(found)[-1], found.alarm, len(bench.sent())) == ("not_sent", True, 2)


async def test_a_radio_whose_receiver_is_stuck_still_acknowledges_but_not_one_out_of_service():
    async with station(vhf()) as bench:
        hear(bench, alert())
        tap = bench.taps["70"]
        tap.transmit = lambda frame: setattr(tap, "keyed", True)
        bench.interfere(CHANNEL_70_HZ)
        await until(1)
        acknowledge(bench)
        await until(1.5)
        tap.fault = "the squelch is stuck open"
        await until(3)
        acknowledge(bench)
        await until(5)
        assert bench.sent_at() == pytest.approx([2, 4], abs=0.1)
        assert story(incident(bench)).count("sent") == 2
        bench.radios["70"].in_service = False
        with pytest.raises(Refused, match="no radio can transmit"):
            acknowledge(bench)


async def test_distress_goes_ahead_of_all_that_is_queued():
    async with station(vhf()) as bench:
        hear(bench, alert())
        for _ in range(5):
            bench.spawn(bench.radios["70"].send(calls.TestCall(to=SHIP, sender=COAST, eos=Eos.RQ)))
        await asyncio.sleep(0.05)
        acknowledge(bench)
        await until(8)
        assert [symbols[0] for symbols in bench.sent()] == [116] + [120] * 5


async def test_a_ships_relay_is_acknowledged_to_that_ship_and_a_coast_stations_is_not():
    async with station() as bench:
        hear(bench, relay(NEIGHBOUR))
        with pytest.raises(Refused, match=r"A4-1\.4"):
            acknowledge(bench)
        hear(bench, relay(OTHER, COAST))
        acknowledge(bench)
        await until(2)
        assert bench.sent() == [relay(COAST, OTHER, eos=122)]


async def test_a_doubtful_alert_is_not_acknowledged_but_may_be_relayed_as_far_as_it_is_known():
    async with station() as bench:
        hear(bench, alert(), doubtful=(3, 6))
        with pytest.raises(Refused, match=r"damaged.*A4-1\.2"):
            acknowledge(bench)
        await send_relay(bench, "70", None)
        assert bench.sent() == [relay(COAST, ship=None, distress=(107, *SINKING[1:]))]


@pytest.mark.parametrize(
    ("heard", "answer"),
    [
        (alert(DEVICE, OVERBOARD), acknowledgement(COAST, DEVICE, OVERBOARD)),
        (relay(DEVICE, OTHER, DEVICE, OVERBOARD), relay(COAST, DEVICE, DEVICE, OVERBOARD, 122)),
        (
            relay(DEVICE, "023200001", DEVICE, OVERBOARD, form=114),
            relay(COAST, "023200001", DEVICE, OVERBOARD, 122, form=114),
        ),
    ],
)
async def test_a_man_overboard_device_is_silenced_only_after_a_warning(heard, answer):
    async with station() as bench:
        hear(bench, heard)
        with pytest.raises(Refused, match=r"switches off.*A6-4"):
            acknowledge(bench)
        acknowledge(bench, silence_device=True)
        await until(2)
        assert bench.sent() == [answer]


async def test_relays_go_to_all_ships_on_vhf_an_area_on_hf_or_one_ship():
    async with station(vhf("26") + on_distress_frequencies(8)) as bench:
        hear(bench, alert())
        area = Area(52, -6, 4, 5)
        for name, to in [("70", area), ("dsc 8", None), ("70", Mmsi("023200001")), ("26", None)]:
            with pytest.raises(Refused, match=r"M\.541 A(4-1\.3|7-1)"):
                await send_relay(bench, name, to)
        for name, to in [("70", None), ("70", OTHER), ("dsc 8", area)]:
            await send_relay(bench, name, to)
        to_area = (102, 15, 20, 6, 4, 5, *relay(COAST)[1:])
        assert bench.sent() == [relay(COAST), relay(COAST, OTHER), to_area]
        assert incident(bench).state == "open"


async def test_distress_reported_by_other_means_is_relayed_in_the_mode_of_the_band():
    async with station(on_distress_frequencies(2)) as bench:
        ship = await bench.ship(OTHER, vhf=False, watches_hz=[DISTRESS_DSC_HZ[2]])
        heard = []
        ship.on_heard = heard.append
        distress = Distress(Nature.FIRE, Position(50.45, -3 - 31 / 60), None, None)
        bench.desk.distress.report(SHIP, distress, "ann")
        await send_relay(bench, "dsc 2", OTHER)
        await asyncio.sleep(1)
        assert heard[0].call.distress == replace(distress, mode=Mode.J3E)
        assert heard[0].symbols[13:-1] == (*digits(SHIP), 100, *HERE, 88, 88, 109)
        assert not incident(bench).alarm


async def test_the_operator_is_put_through_to_channel_16_and_no_silence_ends_it():
    async with station([*vhf(), CHANNEL_16], speech_timeout_s=10) as bench:
        ship = await bench.ship()
        hear(bench, alert())
        bench.desk.distress.take_up(case(bench), "ann")
        bench.answer_after(1)
        bench.desk.calls.put_through(bench.desk.distress.traffic_slots(case(bench)), SHIP)
        await until(20)
        assert not bench.taps["16"].frames
        radio = await ship.change_to(vhf_channel(VhfChannel(16)))
        radio.engage()
        await until(24)
        assert level(heard_by(bench.telephone, 3), 540) > -30
        with pytest.raises(Refused, match="in use"):
            bench.desk.calls.put_through(bench.desk.distress.traffic_slots(case(bench)))
        bench.telephone.clear()
        await until(25)
        (record,) = bench.records
        assert (record.service, record.channel, record.free) == ("distress", "16", True)


@pytest.mark.parametrize(("bands", "voice"), [((2,), "voice 2"), ((2, 8), "voice 8"), ((4,), None)])
async def test_distress_traffic_is_in_the_band_of_the_alert_and_on_8291_after_several(bands, voice):
    radios = [*on_distress_frequencies(2, 4, 8), *for_distress_traffic(2, 8), CHANNEL_16]
    async with station(radios) as bench:
        for band in bands:
            hear(bench, alert(), on=f"dsc {band}", dbhz=70 - band)
        if voice:
            assert bench.desk.distress.traffic_slots(case(bench))[0].radio.name == voice
        else:
            with pytest.raises(Refused, match=r"A4-6\.1\.2"):
                bench.desk.distress.traffic_slots(case(bench))
