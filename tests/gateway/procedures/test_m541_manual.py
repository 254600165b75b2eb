"""M.541 A2-2.1, A2-2.3 and A4-4, and one call heard at several sites."""

import asyncio

import pytest

from gateway.dsc.calls import IndividualCall, Unable
from gateway.dsc.symbols import Category, Eos, Mode, Reason
from gateway.dsc.values import Frequencies, VhfChannel
from gateway.procedures.common.orders import Refused
from gateway.records.events import Cause, Service
from gateway.simulator import manual_ship, vhf_ship
from gateway.simulator.air import Propagation
from gateway.simulator.telephone import Telephone
from gateway.simulator.voice import whistle
from tests.gateway.bench import (
    COAST,
    NUMBER,
    OTHER,
    SHIP,
    heard_by,
    level,
    radio,
    station,
    until,
    vhf,
    virtual_time,
)
from tests.gateway.procedures.on_watch import CHANNEL_16, US, digits, hear, on_distress_frequencies

pytestmark = virtual_time

NONE = (126,) * 6
HF = [
    radio("hf", "calling", "hf", rx_khz=8415, tx_khz=8436.5),
    radio("804", "working", "hf", channel="804"),
]


def on(channel):
    return (90, 0, channel, 126, 126, 126)


def from_ship(telecommands=(100, 126), field=NONE, eos=117, ship=SHIP, category=100):
    return (120, *US, category, *digits(ship), *telecommands, *field, eos)


def to_ship(telecommands=(100, 126), field=NONE, eos=122, ship=SHIP, category=100):
    return (120, *digits(ship), category, *US, *telecommands, *field, eos)


async def test_a_ships_call_rings_the_operator_and_is_joined_to_the_telephone():
    async with station() as bench:
        ship = await bench.ship()
        bench.answer_after(1)
        await manual_ship.call(ship, COAST)
        assert bench.sent() == [to_ship(field=on(26))]
        assert 5 <= bench.sent_at()[0] - bench.heard_at()[0] < 5.5
        ship.handset.says, bench.telephone.says = whistle(700), whistle(1000)
        await asyncio.sleep(3)
        assert level(heard_by(bench.telephone, 2), 700) > -13
        assert level(heard_by(ship.handset, 2), 1000) > -13
        bench.telephone.clear()
        await asyncio.sleep(1)
        (record,) = bench.records
        assert (record.service, record.free, len(bench.sent())) == (Service.MANUAL, True, 1)


@pytest.mark.parametrize(
    ("radios", "call", "answer"),
    [
        (vhf("26", "02"), from_ship((101, 126), on(2)), to_ship(field=on(2))),
        (vhf("26"), from_ship(field=on(16)), to_ship(field=on(26))),
        ([*vhf("26"), CHANNEL_16], from_ship(category=110), to_ship(field=on(16), category=110)),
        ([*vhf("26"), CHANNEL_16], from_ship(category=108), to_ship(field=on(26), category=108)),
        (HF, from_ship((109, 126)), to_ship((109, 126), (8, 20, 40, 8, 72, 80))),
        (vhf("26"), from_ship((106, 126), on(26)), to_ship((104, 109), on(26))),
        (vhf(), from_ship(), to_ship((104, 102))),
    ],
)
async def test_the_acknowledgement_gives_the_channel_suggested_or_another_or_a_reason(
    radios, call, answer
):
    async with station(radios) as bench:
        bench.answer_after(1)
        hear(bench, call, on=radios[0]["name"])
        await until(6)
        assert (bench.sent(), bench.sent_at()[0] >= 5) == ([answer], True)


@pytest.mark.parametrize(
    ("operator", "reason", "at"), [("none", 105, 5), ("declines", 106, 5), ("away", 105, 120)]
)
async def test_without_the_operator_the_ship_is_refused_in_time(operator, reason, at):
    async with station() as bench:
        bench.telephones.has_operator = operator != "none"
        if operator == "declines":
            bench.telephones.on_ring = Telephone.clear
        hear(bench, from_ship())
        await until(at + 1)
        assert bench.sent() == [to_ship((104, reason))]
        assert bench.sent_at() == pytest.approx([at + 0.05], abs=0.05)


async def test_even_the_longest_wait_for_the_operator_ends_within_four_and_a_half_minutes():
    async with station() as bench:
        with bench.desk.coast.operator.occupied():
            hear(bench, from_ship())
            await until(119.9)
            assert not bench.telephones.rung
        await until(241)
        assert (bench.sent(), bench.sent_at()[0] < 270) == ([to_ship((104, 105))], True)


async def test_a_ship_that_missed_its_acknowledgement_gets_it_again_without_a_second_ring():
    async with station() as bench:
        bench.answer_after(3)
        for at in (1, 2, 20):
            await until(at)
            hear(bench, from_ship())
        await until(27)
        assert bench.sent_at() == pytest.approx([6.05, 25.05], abs=0.05)
        assert len(bench.telephones.rung) == 1


async def test_routine_calls_on_an_hf_distress_frequency_are_not_answered():
    async with station(on_distress_frequencies(8) + HF[1:]) as bench:
        hear(bench, from_ship((109, 126)), on="dsc 8")
        await until(6)
        assert (bench.sent(), bench.records) == ([], [])


async def test_manual_and_automatic_calls_share_the_channels_but_for_one_that_is_held():
    async with station(vhf("26", "02"), ring_back=False) as bench:
        bench.answer_after(1)
        bench.radios["26"].held = True
        await vhf_ship.call(await bench.ship(OTHER), COAST, NUMBER)
        hear(bench, from_ship(field=on(2)))
        await asyncio.sleep(6)
        assert [call.channel for call in bench.switchboard.live_calls()] == ["02", "26"]
        assert bench.sent("70")[-1] == to_ship(field=on(26))


async def test_the_operator_calls_a_ship_after_answering_the_telephone():
    async with station() as bench:
        ship = await bench.ship()
        bench.answer_after(2)
        bench.desk.calls.call_ship(SHIP, Service.MANUAL)
        with pytest.raises(Refused, match="in a call already"):
            bench.desk.calls.call_ship(SHIP, Service.MANUAL)
        await manual_ship.answer(ship)
        assert (bench.sent(), bench.sent_at()[0] > 2) == ([to_ship(field=on(26), eos=117)], True)
        ship.handset.says = whistle(700)
        await asyncio.sleep(3)
        assert level(heard_by(bench.telephone, 2), 700) > -13
        bench.telephone.clear()
        await asyncio.sleep(1)
        bench.desk.calls.call_ship(SHIP, Service.MANUAL)


async def test_the_operators_telephone_dials_a_ship_as_a_manual_call():
    async with station() as bench:
        ship, telephone = await bench.ship(), Telephone(SHIP)
        telephone.from_operator = True
        bench.switchboard.take_call(telephone)
        await manual_ship.answer(ship)
        await telephone.answered.wait()
        (call,) = bench.switchboard.live_calls()
        assert (call.service, call.free) == (Service.MANUAL, True)


async def test_a_silent_ship_is_called_twice_45_s_apart_and_then_not_for_10_minutes():
    async with station() as bench:
        bench.answer_after(0)
        bench.desk.calls.call_ship(SHIP, Service.MANUAL)
        await until(320)
        first, second = bench.sent_at()
        assert 45.5 < second - first < 47
        assert bench.causes == [Cause.NO_ACKNOWLEDGEMENT]
        await until(second + 599)
        with pytest.raises(Refused, match=r"again in 2 s \(M\.541 A4-4\.3\)"):
            bench.desk.calls.call_ship(SHIP, Service.MANUAL)
        await until(second + 601)
        bench.desk.calls.call_ship(SHIP, Service.MANUAL)
        await asyncio.sleep(2)
        bench.telephone.clear()
        await asyncio.sleep(1)
        with pytest.raises(Refused, match=r"again in 4\d s"):
            bench.desk.calls.call_ship(SHIP, Service.MANUAL)
        assert len(bench.sent()) == 3


@pytest.mark.parametrize(
    ("kind", "fields", "outcome"),
    [
        (Unable, {"reason": Reason.BUSY}, Cause.SHIP_BUSY),
        (IndividualCall, {"mode": Mode.SIMPLEX, "frequencies": Frequencies(VhfChannel(2))}, "02"),
        (
            IndividualCall,
            {"mode": Mode.SIMPLEX, "frequencies": Frequencies(VhfChannel(9))},
            Cause.SHIP_UNABLE,
        ),
    ],
)
async def test_a_ship_may_refuse_or_propose_another_channel(kind, fields, outcome):
    async with station(vhf("26", "02")) as bench:
        ship = await bench.ship()
        bench.answer_after(0)
        bench.desk.calls.call_ship(SHIP, Service.MANUAL)
        await until(2)
        await ship.radios["70"].send(kind(to=COAST, sender=SHIP, eos=Eos.BQ, **fields))
        await until(4)
        assert bench.causes + [call.channel for call in bench.switchboard.live_calls()] == [outcome]


async def test_the_operator_calls_a_ship_by_acs():
    radios = [radio("acs", "acs", "hf", rx_khz=8376.5, tx_khz=8376.5), HF[1]]
    async with station(radios) as bench:
        bench.answer_after(0)
        bench.desk.calls.call_ship(SHIP, Service.ACS)
        await until(11)
        pair = (8, 72, 80, 8, 20, 40)
        assert bench.sent() == [to_ship((109, 120), pair, 117, category=106)]
        hear(bench, from_ship((109, 126), pair, 122, category=106), on="acs")
        await until(12)
        (call,) = bench.switchboard.live_calls()
        assert (call.service, call.stage, call.channel) == (Service.ACS, "connected", "804")


async def test_one_call_at_several_sites_is_answered_once_from_the_best_which_is_remembered():
    async with station(vhf("26") + vhf("02", site="west") + vhf("03", site="east")) as bench:
        paths = {"main": 55, "west": 70, "east": 60}
        ship = await bench.ship(reach=lambda hz, place: Propagation(paths[place]))
        bench.answer_after(0)
        answer = await manual_ship.call(ship, COAST, category=Category.ROUTINE)
        assert (answer.frequencies.receive, len(bench.telephones.rung)) == (VhfChannel(2), 1)
        sightings = bench.desk.coast.whereabouts.of(SHIP).sightings
        assert [each.radio.site for each in sightings] == ["west", "east", "main"]
        bench.telephone.clear()
        await asyncio.sleep(1)
        bench.desk.calls.call_ship(SHIP, Service.MANUAL)
        await asyncio.sleep(2)
        assert len(bench.sent("west 70")) == len(bench.sent()) == 2


async def test_a_copy_that_a_slow_link_held_up_is_no_second_call():
    async with station(vhf("26") + vhf("02", site="west")) as bench:
        test = (120, *US, 108, *digits(SHIP), 118, 126, *NONE, 117)
        calls = []
        bench.call_path.watch.on_call.append(calls.append)
        hear(bench, test)
        await until(1.5)
        hear(bench, test, on="west 70", dbhz=80)
        await until(3)
        assert [heard.radio.name for heard in calls] == ["70"]
