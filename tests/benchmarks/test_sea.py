"""The simulated sea holds, replays exactly, and notices a fault planted against each rule."""

import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.sea.checks import Checks, Rule
from benchmarks.sea.staff import Staff
from benchmarks.sea.voyage import sail
from gateway.dsc.calls import DistressAlert
from gateway.procedures.common import conversation
from gateway.procedures.common.orders import Refused
from gateway.procedures.common.pool import Hold
from gateway.procedures.desk import Desk
from gateway.procedures.distress import alarm
from gateway.procedures.distress.reception import DistressWatch
from gateway.records.events import CallEvent, Incident, MessageEvent
from gateway.records.permission import Permissions
from gateway.records.replica import Replica
from gateway.records.ships import Ship
from gateway.records.store import Store
from gateway.station.radio import StationRadio
from gateway.station.transmitter import Transmitter

SHORT = 30


def test_every_rule_holds_through_every_kind_of_fault():
    outcomes = [sail(seed, 150) for seed in (1, 2)]
    for outcome in outcomes:
        assert not outcome.broken, outcome
    tally = outcomes[0].tally + outcomes[1].tally
    happened = ["kills", "radio failures", "trunk failures", "database failures", "calls answered"]
    happened += ["alerts and relays heard", "DSC calls that collided", "durations told to ships"]
    assert [what for what in happened if not tally[what]] == []


def test_a_seed_replays_exactly_in_another_process():
    replay = subprocess.run(
        [sys.executable, "-m", "benchmarks.sea", "--seed", "3", "--calls", str(SHORT), "--log"],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"PYTHONHASHSEED": "random"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert sail(3, SHORT).fingerprint in replay.stdout
    assert "dialling" in replay.stdout


def transmitter_is_never_unkeyed(patch):
    put_out = Transmitter._put_out
    patch(Transmitter, "_put_out", lambda self, frame: frame and put_out(self, frame))


def pool_gives_out_a_channel_in_use(patch):
    def take(self, slots):
        if slots:
            self.taken.append(slots[0])
            self._pool.owners[slots[0].radio] = self
            slots[0].radio.seize(lambda: None)
        return slots[0] if slots else None

    patch(Hold, "take", take)


def watch_ignores_alerts(patch):
    hear = DistressWatch.hear
    patch(
        DistressWatch,
        "hear",
        lambda self, heard: isinstance(heard.call, DistressAlert) or hear(self, heard),
    )


def station_acknowledges_by_itself(patch):
    note_answer = Desk._note_answer

    def acknowledge(self, heard):
        note_answer(self, heard)
        for case in self.incidents.sounding():
            with suppress(Refused):
                planned = self.distress.acknowledgements(case, silence_device=True)
                self.distress.acknowledge(case, "the station", planned)

    patch(Desk, "_note_answer", acknowledge)


def operator_is_not_rung(patch):
    async def ring(*_):
        pass

    patch(alarm, "ring_operator", ring)
    patch(Staff, "keep_watch", ring)  # The operator is not looking at the console.


def drops(kind):
    def plant(patch):
        add = Store.add

        async def add_others(self, connection, entry):
            if not isinstance(entry, kind):
                await add(self, connection, entry)

        patch(Store, "add", add_others)

    plant.__name__ = f"store_drops_each_{kind.__name__}"
    return plant


def ship_is_told_a_second_more(patch):
    send_end = conversation.Conversation._send_end

    async def overstate(self, *arguments):
        attempt = self._attempt
        if attempt.record.answered_at:
            seconds = attempt.record.chargeable_seconds + 1
            attempt.record = replace(attempt.record, chargeable_seconds=seconds)
        await send_end(self, *arguments)

    patch(conversation.Conversation, "_send_end", overstate)


def bars_are_ignored(patch):
    ship = Replica.ship

    def unbarred(self, key):
        found = ship(self, key)
        return found and found.model_copy(update={"barred": False})

    patch(Replica, "ship", unbarred)


def strangers_are_let_in(patch):
    patch(Permissions, "_stranger", lambda self, mmsi: Ship(mmsi=mmsi))


def radio_is_never_released(patch):
    patch(StationRadio, "release", StationRadio.silence)
    patch(Checks, "seized", lambda *_: None)  # That would notice first.


@pytest.mark.parametrize(
    ("plant", "rule", "symptom", "calls"),
    [
        (transmitter_is_never_unkeyed, Rule.OWNER, "keyed by nobody", 500),
        (pool_gives_out_a_channel_in_use, Rule.OWNER, "seized twice", 500),
        (watch_ignores_alerts, Rule.DISTRESS, "was not raised", 500),
        (operator_is_not_rung, Rule.DISTRESS, "nobody was rung", 500),
        (station_acknowledges_by_itself, Rule.DISTRESS, "nobody ordered", 500),
        (drops(Incident), Rule.DISTRESS, "not in the database", 250),
        (ship_is_told_a_second_more, Rule.RECORD, "the ship was told", SHORT),
        (drops(CallEvent), Rule.RECORD, "has 0 records", SHORT),
        (bars_are_ignored, Rule.BARRED, "called", 500),
        (strangers_are_let_in, Rule.BARRED, "called", 500),
        (radio_is_never_released, Rule.AT_REST, "radios are left", SHORT),
        (drops(MessageEvent), Rule.AT_REST, "the database lacks", SHORT),
    ],
)
def test_a_planted_fault_breaks_its_rule(monkeypatch, plant, rule, symptom, calls):
    plant(monkeypatch.setattr)
    outcome = sail(1, calls)
    assert outcome.broken is rule and symptom in outcome.detail, outcome
    assert f"--seed 1 --calls {calls}" in str(outcome)
