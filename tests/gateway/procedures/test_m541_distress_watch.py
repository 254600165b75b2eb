"""M.541 A4-1.1, A4-1.4, Annex 6 and recommends 3.5: incidents and the alarm."""

import asyncio
from random import Random

import pytest

from gateway.dsc.values import Position
from gateway.procedures.common.timing import now
from gateway.procedures.distress.incidents import MAX_HISTORY, MAX_IN_HAND
from gateway.records.events import Incident, UrgentCall
from gateway.simulator import distress_ship
from tests.gateway.bench import (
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
    DEVICE,
    HERE,
    NEIGHBOUR,
    NOWHERE,
    OVERBOARD,
    SINKING,
    US,
    acknowledgement,
    alert,
    case,
    digits,
    hear,
    incident,
    incidents,
    on_distress_frequencies,
    relay,
    story,
)

pytestmark = virtual_time
FINE = (100, 50, 0, 20, 0, 127)


async def test_an_attempt_heard_at_two_sites_is_one_refined_incident_and_is_not_answered():
    async with station(vhf() + vhf(site="west")) as bench:
        ship = await bench.ship(position=Position(50 + 27.5 / 60, -3 - 31.2 / 60))
        await distress_ship.alert(ship)
        await asyncio.sleep(5)
        found = incident(bench)
        assert (found.ship_mmsi, found.nature, found.state) == (SHIP, "sinking", "open")
        assert str(found.position) == "50°27.5000'N 003°31.2000'W"
        alerts = [(step.radio, step.count) for step in found.history if step.kind == "alert"]
        assert (alerts, found.alarm, found.doubtful) == ([("70", 5), ("west 70", 5)], True, False)
        assert (bench.sent(), len(bench.telephones.rung)) == ([], 1)


async def test_calls_on_any_receiver_join_the_incident_of_the_casualty_and_not_of_the_relayer():
    async with station(vhf("26") + on_distress_frequencies(8)) as bench:
        hear(bench, relay(OTHER, COAST))
        hear(bench, alert(), on="dsc 8")
        hear(bench, alert(), on="26")
        hear(bench, relay(NEIGHBOUR))
        assert incident(bench).ship_mmsi == SHIP
        assert story(incident(bench)) == ["relay", "alert", "alert", "relay"]
        hear(bench, alert(OTHER))
        assert [each.ship_mmsi for each in incidents(bench)] == [SHIP, OTHER]


async def test_a_later_position_replaces_an_earlier_but_an_older_or_unknown_one_does_not():
    async with station() as bench:
        hear(bench, alert(distress=(107, *NOWHERE, 88, 88, 100)))
        assert (incident(bench).position, incident(bench).position_time) == (None, None)
        hear(bench, alert(), expansion=FINE)
        for symbols in (
            alert(),
            alert(distress=(107, *NOWHERE, 88, 88, 100)),
            relay(OTHER, distress=(105, 15, 0, 0, 4, 0, 13, 50, 100)),
        ):
            hear(bench, symbols)
            assert str(incident(bench).position) == "50°27.5000'N 003°31.2000'W"
            assert incident(bench).nature == "sinking"
        hear(bench, alert(distress=(105, 15, 2, 80, 3, 35, 14, 9, 100)))
        found = incident(bench)
        assert (str(found.position), found.position_time) == ("50°28'N 003°35'W", "14:09")


async def test_unknown_casualties_stay_unknown_and_are_told_apart_by_what_is_known():
    async with station() as bench:
        lost = (107, *NOWHERE, 88, 88, 100)
        for sender, distress in [(NEIGHBOUR, SINKING), (OTHER, SINKING)] + [(OTHER, lost)] * 2:
            hear(bench, relay(sender, ship=None, distress=distress))
        hear(bench, relay(NEIGHBOUR, ship=None, distress=lost))
        assert [each.ship_mmsi for each in incidents(bench)] == [None] * 3
        assert [bool(each.position) for each in incidents(bench)] == [True, False, False]


async def test_a_damaged_alert_raises_a_doubtful_alarm_that_a_whole_one_confirms():
    async with station() as bench:
        garbled = list(alert())
        garbled[2], garbled[8] = 111, 55
        hear(bench, garbled, doubtful=(2, 8))
        found = incident(bench)
        assert (found.doubtful, found.alarm, found.nature) == (True, True, "sinking")
        assert (found.ship_mmsi, found.position) == (None, None)
        hear(bench, alert(), doubtful=(6,))
        assert (incident(bench).ship_mmsi, incident(bench).doubtful) == (SHIP, True)
        bench.desk.distress.take_up(case(bench), "ann")
        hear(bench, alert())
        assert (incident(bench).doubtful, incident(bench).alarm) == (False, True)
        hear(bench, alert(distress=(100, *NOWHERE, 1, 1, 100)), doubtful=())
        assert (incident(bench).nature, incident(bench).doubtful) == ("sinking", False)


async def test_a_nameless_call_that_only_resembles_an_incident_sounds_its_alarm_again():
    async with station(vhf()) as bench:
        hear(bench, alert())
        bench.desk.distress.take_up(case(bench), "ann")
        for at, sounds in [(1, False), (100, True)]:
            await until(at)
            hear(bench, alert(OTHER), doubtful=(1, 2, 3, 4, 5))
            assert (incident(bench).ship_mmsi, incident(bench).alarm) == (SHIP, sounds)


async def test_an_alert_is_never_lost_whatever_is_wrong_with_its_symbols(caplog):
    random = Random(541)
    async with station() as bench:
        for _ in range(300):
            symbols = list(random.choice([alert(), relay(OTHER), relay(OTHER, COAST)]))
            first = 1 if symbols[0] == 112 else len(symbols) - 15
            places = random.sample(range(first, len(symbols) - 1), random.randint(0, 9))
            for place in places:
                symbols[place] = random.choice([n for n in range(128) if n != 122])
            before = len(bench.events)
            doubtful = random.choice([None, tuple(places), ()])
            hear(bench, symbols[: random.randint(first + 3, 40)], doubtful=doubtful)
            assert any(isinstance(event, Incident) for _, event in bench.events[before:]), symbols
    assert not caplog.records


@pytest.mark.parametrize(
    ("symbols", "kind", "state"),
    [
        (acknowledgement(NEIGHBOUR), "acknowledgement", "acknowledged"),
        (relay(NEIGHBOUR, OTHER, eos=122), "relay_acknowledgement", "acknowledged"),
        (acknowledgement(SHIP), "self_cancel", "cancelled"),
    ],
)
async def test_what_others_send_is_named_for_what_it_is_and_resets_no_alarm(symbols, kind, state):
    async with station() as bench:
        hear(bench, symbols)
        await asyncio.sleep(1)
        assert (incidents(bench), len(bench.desk.urgent_calls.standing)) == ([], 1)
        hear(bench, alert())
        hear(bench, symbols)
        found = incident(bench)
        assert (story(found), found.state, found.alarm) == (["alert", kind], state, True)


async def test_a_repetition_sounds_no_new_alarm_but_news_does():
    async with station() as bench:
        hear(bench, alert())
        for symbols, sounds in [
            (alert(), False),
            (relay(NEIGHBOUR), False),
            (alert(distress=(108, *SINKING[1:])), True),
            (acknowledgement(NEIGHBOUR), False),
            (alert(), True),
            (acknowledgement(SHIP), False),
            (alert(), True),
        ]:
            bench.desk.distress.take_up(case(bench), "ann")
            hear(bench, symbols)
            assert incident(bench).alarm == sounds, symbols
        assert incident(bench).state == "open"
        bench.desk.distress.close(case(bench), "ann", None)
        hear(bench, alert())
        assert [(each.state, each.alarm) for each in incidents(bench)] == [
            ("closed", False),
            ("open", True),
        ]


async def test_the_operator_is_rung_once_it_is_on_disk_and_each_minute_until_it_is_taken_up():
    async with station(vhf()) as bench:
        bench.flushed = lambda: asyncio.sleep(0.3)
        rung = []
        bench.telephones.on_ring = lambda telephone: rung.append(now())
        hear(bench, alert())
        await until(2)
        assert bench.telephone.dialled == f"operator: DISTRESS {SHIP} sinking"
        bench.telephone.answer()
        await until(4)
        assert min(level(heard_by(bench.telephone, 1), hz) for hz in (1300, 2200)) > -25
        await until(125)
        assert rung == pytest.approx([0.3, 60.5, 120.8], abs=0.6)
        assert rung[0] >= 0.3
        assert (incident(bench).alarm, story(incident(bench))) == (True, ["alert", "raised_again"])
        bench.desk.distress.take_up(case(bench), "ann")
        await until(126)
        assert bench.telephone.hung_up.is_set()
        await until(190)
        assert (len(rung), incident(bench).taken_up_by, bench.sent()) == (3, "ann", [])


async def test_a_disk_that_hangs_does_not_hold_up_the_alarm():
    async with station(vhf()) as bench:
        bench.flushed = asyncio.Event().wait
        hear(bench, alert())
        await until(1.1)
        assert len(bench.telephones.rung) == 1


@pytest.mark.parametrize(
    ("symbols", "loop"),
    [
        (alert(DEVICE, OVERBOARD), "open_loop"),
        (relay(DEVICE, OTHER, DEVICE, OVERBOARD), "closed_loop"),
        (relay(DEVICE, "023200001", DEVICE, OVERBOARD, form=114), "closed_loop"),
        (alert(SHIP, (110, *HERE, 14, 5, 100)), None),
    ],
)
async def test_a_man_overboard_device_is_known_as_one_and_carries_a_warning(symbols, loop):
    async with station() as bench:
        hear(bench, symbols)
        found = incident(bench)
        assert (found.device, found.state, found.nature) == (loop, "open", "man_overboard")
        assert ("switches off" in (found.warning or "")) == bool(loop)


async def test_a_flood_is_bounded_loses_no_alert_and_pushes_out_nothing_that_is_taken_up():
    async with station() as bench:
        hear(bench, alert())
        real = case(bench)
        bench.desk.distress.take_up(real, "ann")
        for number in range(MAX_IN_HAND + 50):
            hear(bench, alert(f"{211_000_000 + number}"))
            hear(bench, relay(f"{211_000_000 + number}", COAST))
        await asyncio.sleep(1)
        assert len(incidents(bench)) == MAX_IN_HAND + 51
        assert len(bench.desk.incidents.cases) == MAX_IN_HAND
        assert bench.desk.incidents.cases[real.incident.id] is real
        assert (len(real.incident.history), len(real.incident.sources)) == (MAX_HISTORY, 32)
        assert real.incident.sources[0].relayed_by is None
        assert len(bench.telephones.rung) == 1


async def test_an_urgency_call_for_us_sounds_until_it_is_reset():
    async with station() as bench:
        where = (100, 126, 90, 0, 16, 126, 126, 126)
        hear(bench, (120, *digits(OTHER), 110, *digits(SHIP), *where, 117))
        hear(bench, (116, 108, *digits(SHIP), *where, 127))
        hear(bench, (116, 110, *US, *where, 127))
        for _ in range(2):
            hear(bench, (116, 110, *digits(SHIP), *where[:1], 111, *where[2:], 127))
        (urgent,) = bench.desk.urgent_calls.standing.values()
        assert "medical transport" in urgent.text
        assert bench.desk.urgent_calls.reset(urgent.id, "ann")
        told = [event.reset_by for _, event in bench.events if isinstance(event, UrgentCall)]
        assert (told, incidents(bench)) == ([None, "ann"], [])
