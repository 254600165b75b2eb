"""A register, tariffs and past calls, so that the office has something to show."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from random import Random

from gateway.api.context import Office
from gateway.billing.tariffs import Tariff
from gateway.records.events import CallEvent, CallRecord, Cause, Direction, Party, Stage, Step
from gateway.records.register import SHIPS, TARIFFS, Change
from gateway.records.ships import Ship
from gateway.records.stamps import new_id, utc_now
from gateway.simulator.demo.fleet import FLEET, HOME, OFFICE

_AUTHORITIES = ("ZZ01", "ZZ02", "ZZ03")
_RATES = (
    {"band": "vhf", "per_minute": "0.65"},
    {"band": "mf", "per_minute": "1.30"},
    {"band": "hf", "per_minute": "2.60", "minimum_s": 180},
    {"prefix": "44", "per_minute": "0.10", "step_s": 6},
    {"prefix": "447", "per_minute": "0.24", "step_s": 6},
    {"prefix": "*", "per_minute": "0.85", "step_s": 30},
)
_ANSWERED = {Cause.SHIP_CLEARED: 40, Cause.SUBSCRIBER_CLEARED: 28, Cause.CARRIER_LOST: 3}
_ENDS = _ANSWERED | {
    Cause.NO_ANSWER: 8,
    Cause.SUBSCRIBER_BUSY: 6,
    Cause.NO_CHANNEL: 7,
    Cause.BARRED: 5,
}
_CALLS_IN_THE_LAST_DAY, _CALLS_BEFORE_THAT, _DAYS = 90, 40, 40


async def fill_register(office: Office) -> None:
    ships = [
        Ship(
            mmsi=fitted["mmsi"],
            name=name,
            call_sign=f"MZZ{name[0]}9",
            aaic=_AUTHORITIES[place % len(_AUTHORITIES)],
            bands=["vhf" if fitted.get("vhf", True) else "hf"],
        )
        for place, (name, fitted) in enumerate(FLEET.items())
    ]
    ships.append(Ship(mmsi="232999900", name="Ibis", aaic=_AUTHORITIES[0], barred=True))
    since = f"{utc_now().year - 1}-01-01"
    tariffs = [Tariff.model_validate({**rate, "valid_from": since}) for rate in _RATES]

    async def save() -> None:
        async with office.database.writing() as connection:
            await SHIPS.apply(connection, "demo", [Change(None, each) for each in ships])
            await TARIFFS.apply(connection, "demo", [Change(None, each) for each in tariffs])

    await office.applied(save())


def past_calls() -> Iterator[CallEvent]:
    """These never went on the air, and the story of each says so."""
    random, now = Random(0), utc_now()
    hours = [random.triangular(0.3, 24, 9) for _ in range(_CALLS_IN_THE_LAST_DAY)]
    hours += [random.uniform(24, 24 * _DAYS) for _ in range(_CALLS_BEFORE_THAT)]
    step = Step(Party.STATION, Party.STATION, "made up, so that the demo's office is not empty")
    for ago in sorted(hours):
        record = _made_up(random, now - timedelta(hours=ago))
        yield CallEvent(at=record.started_at, sequence=0, record=record, step=step)


def _made_up(random: Random, start: datetime) -> CallRecord:
    [cause] = random.choices(list(_ENDS), list(_ENDS.values()))
    seconds = random.randint(20, 600) if cause in _ANSWERED else 0
    answer = start + timedelta(seconds=random.randint(8, 20))
    afloat = [fitted["mmsi"] for fitted in FLEET.values() if fitted.get("vhf", True)]
    return CallRecord(
        id=new_id(),
        direction=Direction.SHIP_TO_SHORE,
        stage=Stage.ENDED,
        ship_mmsi=random.choice(afloat),
        number=random.choice([OFFICE, HOME]),
        band="vhf",
        channel=None if cause in (Cause.NO_CHANNEL, Cause.BARRED) else random.choice(["02", "26"]),
        started_at=start,
        answered_at=answer if seconds else None,
        ended_at=answer + timedelta(seconds=seconds),
        chargeable_seconds=seconds,
        end_cause=cause,
    )
