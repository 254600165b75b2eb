"""M.689 §2.2 and §2.3: requests, refusals and ring-back."""

import asyncio
from dataclasses import replace

import pytest
from pytest import approx

from gateway.dsc.calls import UnknownCall
from gateway.dsc.compose import compose_call
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Band, Mode, Reason
from gateway.procedures.common.timing import now
from gateway.records.events import Cause
from gateway.simulator import vhf_ship
from tests.gateway.bench import (
    CHANNEL_70_HZ,
    COAST,
    NUMBER,
    OTHER,
    SHIP,
    THIRD,
    level,
    station,
    until,
    vhf,
    virtual_time,
)
from tests.gateway.procedures.vhf import (
    ABLE,
    RING_BACK,
    acknowledge,
    ask,
    come_up,
    connect,
    decline,
    end_call,
    from_coast,
    on,
    refusal,
    request,
)

pytestmark = virtual_time


async def test_the_acknowledgement_starts_within_half_a_second_on_a_clear_channel():
    async with station() as bench:
        await ask(await bench.ship())
        await until(3)
        assert 0.2 <= bench.sent_at()[0] - bench.heard_at()[0] <= 0.5
        assert bench.taps["26"].frames[0][0] < bench.sent_at()[0]


async def test_the_acknowledgement_waits_until_channel_70_is_clear():
    async with station() as bench:
        await ask(await bench.ship())
        jammer = bench.interfere(CHANNEL_70_HZ)
        await until(4)
        assert not bench.taps["70"].frames
        jammer.cancel()
        await until(5.5)
        assert bench.sent() == [ABLE]


async def test_a_calling_channel_that_never_clears_frees_the_working_channel():
    async with station() as bench:
        await ask(await bench.ship())
        bench.interfere(CHANNEL_70_HZ)
        await until(18)
        assert bench.causes == [Cause.CALLING_CHANNEL_BUSY]
        assert not bench.taps["70"].frames
        assert not bench.taps["26"].keyed


async def test_both_telecommands_are_echoed_and_the_channel_asked_for_is_given():
    async with station(vhf("26", "02")) as bench:
        await ask(await bench.ship(), mode=Mode.SIMPLEX, second_telecommand=112, frequencies=on(2))
        await until(3)
        assert bench.sent() == [from_coast((100, 112), (90, 0, 2), 122)]


@pytest.mark.parametrize(("late", "dialled"), [(-0.2, True), (0.2, False)])
async def test_the_ship_has_16_seconds_to_come_up(late, dialled):
    async with station() as bench:
        ship = await bench.ship()
        await ask(ship)
        await come_up(ship, heard_at=bench.heard_at()[0] + 16 + late)
        await until(20)
        assert bool(bench.telephones.rung) == dialled


@pytest.mark.parametrize(("late", "attempts"), [(-0.4, 1), (0.4, 2)])
async def test_a_request_is_a_repeat_for_16_seconds_and_then_a_new_call(late, attempts):
    async with station() as bench:
        ship = await bench.ship()
        await ask(ship)
        await come_up(ship, heard_at=4)
        await until(bench.heard_at()[0] + 16 + late - 0.93)
        await ask(ship)
        await until(20)
        assert bench.sent("70") == [ABLE, ABLE]
        assert len(bench.records) + len(bench.switchboard.live_calls()) == attempts


async def test_neither_another_ship_nor_a_bare_carrier_nor_another_channel_starts_the_dialling():
    async with station(vhf("26", "02")) as bench:
        ship, other = await bench.ship(), await bench.ship(OTHER)
        await ask(ship)
        await come_up(other, heard_at=4)
        await come_up(ship, channel=2, heard_at=8)
        await until(20)
        assert len(bench.heard_at()) == 3
        assert not bench.telephones.rung
        assert bench.causes == [Cause.SHIP_NOT_HEARD]


async def test_carrier_alone_starts_the_dialling_where_that_is_set():
    async with station(carrier_detection=True) as bench:
        ship = await bench.ship()
        await ask(ship)
        await until(5)
        assert not bench.telephones.rung
        bench.interfere(157_300_000)
        await until(5.3)
        assert bench.telephone.dialled == NUMBER


async def test_calls_for_other_stations_and_unknown_layouts_are_logged_and_not_answered():
    async with station() as bench:
        ship = await bench.ship()
        await ship.radios["70"].send(replace(request(ship), to=Mmsi("002320001")))
        symbols = list(compose_call(request(ship), Band.VHF))
        symbols[12] = 107  # no such telecommand
        await ship.radios["70"].send(UnknownCall(tuple(symbols)))
        await until(8)
        assert [event.call["type"] for _, event in bench.messages(sent=False)] == [
            "automatic_call",
            "unknown_call",
        ]
        assert not bench.sent()
        assert not bench.records


@pytest.mark.parametrize(
    ("spoil", "mode", "reason", "cause"),
    [
        (lambda bench: bench.register.barred.add(SHIP), Mode.DUPLEX, 104, Cause.BARRED),
        (lambda bench: None, Mode.DATA, 109, Cause.MODE_UNAVAILABLE),
        (lambda bench: None, Mode.J3E, 109, Cause.MODE_UNAVAILABLE),
        (lambda bench: setattr(bench.telephones, "available", False), 101, 101, Cause.NO_TRUNK),
        (lambda bench: setattr(bench.taps["26"], "fault", "gone"), 101, 107, Cause.RADIO_FAILED),
    ],
)
async def test_a_refusal_carries_its_reason_and_nothing_follows(spoil, mode, reason, cause):
    async with station() as bench:
        spoil(bench)
        await ask(await bench.ship(), mode=Mode(mode))
        await until(30)
        assert bench.sent() == [refusal(reason)]
        assert bench.sent_at()[0] - bench.heard_at()[0] < 3
        assert not bench.taps["26"].frames
        (record,) = bench.records
        assert (record.end_cause, record.number, record.chargeable_seconds) == (cause, NUMBER, 0)


async def test_a_single_frequency_channel_cannot_give_the_automatic_service():
    async with station(vhf("12")) as bench:
        await ask(await bench.ship())
        await until(3)
        assert bench.sent() == [refusal(109)]


async def test_past_its_capacity_the_station_is_busy_though_a_channel_is_free():
    async with station(vhf("26", "02"), max_calls=1) as bench:
        await connect(bench, await bench.ship(OTHER))
        await ask(await bench.ship())
        await asyncio.sleep(2)
        assert bench.sent()[-1] == refusal(102)


async def test_a_site_offers_only_its_own_channels():
    async with station([*vhf("26"), *vhf("02", site="north")]) as bench:
        ship = await bench.ship()
        reach = ship.reach
        ship.reach = lambda hz, site: reach(hz, site) if site == "north" else None
        await vhf_ship.call(ship, COAST, NUMBER)
        assert bench.sent("north 70") == [from_coast((101, 126), (90, 0, 2), 122)]
        assert not bench.taps["70"].frames


async def test_an_end_of_call_before_the_dialling_is_acknowledged_and_nobody_is_rung():
    async with station() as bench:
        ship = await bench.ship()
        await ask(ship)
        await end_call(ship, heard_at=4)
        await until(10)
        assert bench.sent("26") == [from_coast((105, 126), (0, 0, 0), 122)]
        assert not bench.telephones.rung


async def test_the_engaged_signal_is_configurable_and_pauses_for_dsc():
    async with station(audio={"engaged_notes_hz": [600, 900]}) as bench:
        await ask(await bench.ship())
        await come_up(await bench.ship(OTHER), heard_at=6)
        await until(9)
        tap = bench.taps["26"]
        for audio in (tap.audio(2, 5), tap.audio(6.5, 9)):
            assert min(level(audio, 600), level(audio, 900)) > -30
            assert max(level(audio, hz) for hz in (425, 540, 1300, 2100)) < -50
        assert len(tap.audio(5.55, 5.95)) > 0
        assert not tap.audio(5.55, 5.95).any()


async def queue(bench, *mmsis):
    """One ship takes the only channel, and these are queued in turn."""
    call, _ = await connect(bench, await bench.ship("219000333"))
    ships = [await bench.ship(mmsi) for mmsi in mmsis]
    for ship in ships:
        await ask(ship)
        await asyncio.sleep(2)
    return call, ships


def in_line(bench):
    return [
        (each.record.ship_mmsi, each.record.number) for each in bench.switchboard.ring_back_queue()
    ]


async def test_ring_back_is_first_come_first_served_with_one_place_for_each_ship():
    async with station() as bench:
        call, (ship, other) = await queue(bench, SHIP, OTHER)
        await ask(other)
        await asyncio.sleep(20)
        await ask(ship, number="0123")
        await asyncio.sleep(2)
        assert in_line(bench) == [(SHIP, "0123"), (OTHER, NUMBER)]

        await call.hang_up()
        await ask(await bench.ship(THIRD))
        await asyncio.sleep(60)
        rung = [
            event.call["to"] for _, event in bench.messages(sent=True) if event.symbols[-1] == 117
        ]
        assert rung == [SHIP, SHIP, OTHER, OTHER, THIRD, THIRD]


async def test_a_simulated_ship_is_queued_rung_back_and_connected():
    async with station() as bench:
        call, _ = await queue(bench)
        waiting = bench.spawn(vhf_ship.call(await bench.ship(), COAST, NUMBER))
        await asyncio.sleep(30)
        await call.hang_up()
        await waiting
        await asyncio.sleep(0.5)
        assert bench.telephone.caller == SHIP


@pytest.mark.parametrize(("late", "rung"), [(-0.3, True), (0.3, False)])
async def test_a_place_is_kept_for_15_minutes(late, rung):
    async with station() as bench:
        bench.radios["26"].held = True
        await ask(await bench.ship())
        await until(300)
        assert bench.switchboard.ring_back_queue()[0].seconds_left == approx(601, abs=0.2)
        await until(bench.heard_at()[0] + 900 + late)
        bench.radios["26"].held = False
        await asyncio.sleep(2)
        assert bench.sent() == [refusal(103), RING_BACK][: 1 + rung]
        assert bench.causes == [Cause.QUEUE_EXPIRED][rung:]


async def ring_back(bench):
    """Returns the ship, and when the ring-back call had gone."""
    bench.radios["26"].held = True
    ship = await bench.ship()
    await ask(ship)
    await until(3)
    bench.radios["26"].held = False
    await until(4.1)
    return ship, bench.taps["70"].last_keyed


@pytest.mark.parametrize(("late", "calls"), [(-0.3, 1), (0.6, 2)])
async def test_a_ring_back_is_repeated_after_5_seconds(late, calls):
    async with station() as bench:
        ship, sent = await ring_back(bench)
        await until(sent + 5 + (late - 0.93 if late < 0 else late))
        await acknowledge(ship)
        await until(sent + 9)
        assert bench.sent()[1:] == [RING_BACK] * calls
        assert calls == 1 or bench.sent_at()[-1] - sent == approx(5.05, abs=0.05)


@pytest.mark.parametrize(("late", "dialled"), [(-0.2, True), (0.2, False)])
async def test_after_a_second_ring_back_the_channel_waits_8_seconds(late, dialled):
    async with station() as bench:
        ship, sent = await ring_back(bench)
        await until(sent + 7)
        await come_up(ship, heard_at=bench.taps["70"].last_keyed + 8 + late)
        await asyncio.sleep(1)
        assert bool(bench.telephones.rung) == dialled


@pytest.mark.parametrize(("late", "dialled"), [(-0.2, True), (0.2, False)])
async def test_a_ship_that_acknowledged_its_ring_back_has_16_seconds(late, dialled):
    async with station() as bench:
        ship, _ = await ring_back(bench)
        await acknowledge(ship)
        await come_up(ship, heard_at=now() + 16 + late)
        await asyncio.sleep(1)
        assert bool(bench.telephones.rung) == dialled


async def test_a_ship_that_declines_its_ring_back_frees_the_channel():
    async with station() as bench:
        ship, _ = await ring_back(bench)
        await decline(ship, Reason.NONE_GIVEN)
        await asyncio.sleep(0.3)
        assert bench.causes == [Cause.SHIP_UNABLE]
        assert not bench.taps["26"].keyed


async def test_a_ship_that_was_barred_while_it_waited_is_not_rung_back():
    async with station() as bench:
        call, _ = await queue(bench, SHIP)
        bench.register.barred.add(SHIP)
        await call.hang_up()
        await asyncio.sleep(10)
        assert RING_BACK not in bench.sent()
        assert bench.causes == [Cause.SHIP_CLEARED, Cause.BARRED]


async def test_an_emergency_number_goes_to_the_head_of_the_queue():
    async with station() as bench:
        await queue(bench, OTHER)
        await ask(await bench.ship(), number="112")
        await asyncio.sleep(2)
        assert in_line(bench) == [(SHIP, "112"), (OTHER, NUMBER)]
