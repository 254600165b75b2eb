from datetime import UTC, datetime
from decimal import Decimal

import pytest

from gateway.billing.tariffs import Tariff
from gateway.records.events import Cause, Direction, Service
from tests.office import call, open_desk


@pytest.mark.parametrize(
    ("per_minute", "minimum_s", "step_s", "seconds", "charge"),
    [
        ("1.74", 60, 6, 1, "1.74"),
        ("1.74", 60, 6, 60, "1.74"),
        ("1.74", 60, 6, 61, "1.9140"),
        ("1.74", 60, 6, 66, "1.9140"),
        ("1.74", 60, 6, 67, "2.0880"),
        ("2", 180, 60, 181, "8.00"),
        ("1", 45, 30, 46, "1.25"),
        ("0.10", 0, 60, 180, "0.30"),
        ("1", 0, 1, 1, "0.0167"),
        ("0.0003", 0, 1, 10, "0.0001"),
    ],
)
def test_time_is_charged_by_minimum_and_step(per_minute, minimum_s, step_s, seconds, charge):
    tariff = Tariff(
        band="vhf",
        per_minute=per_minute,
        minimum_s=minimum_s,
        step_s=step_s,
        valid_from="2020-01-01",
    )
    assert str(tariff.charge(seconds)) == charge


async def test_a_charge_is_the_bands_plus_the_longest_prefixs(desk):
    for band, price in {"vhf": "1", "mf": "2", "hf": "3"}.items():
        await desk.tariff(price, band=band)
    for prefix, price in {"*": "0.9", "4": "0.5", "44": "0.1", "447": "0.3"}.items():
        await desk.tariff(price, prefix=prefix)
    charges = {
        "1.10": call(60),
        "1.30": call(60, number="00447700900123"),
        "1.90": call(60, number="0012025550123"),
        "2.10": call(60, band="hf", frequency_hz=3_600_000),
        "3.10": call(60, band="hf", frequency_hz=8_728_000),
        "1.00": call(60, direction=Direction.SHORE_TO_SHIP),
        "2.00": call(61, service=Service.MANUAL, number=None),
    }
    assert [(await desk.record(each))["charge"] for each in charges.values()] == list(charges)
    (account,) = await desk.items("/periods/2020-03/accounts")
    assert Decimal(account["amount"]) == sum(map(Decimal, charges)) - 1  # The shore pays its own.


async def test_a_national_number_is_priced_by_its_international_prefix(tmp_path):
    async with open_desk(tmp_path, country="GB") as desk:
        await desk.tariff("1", band="vhf", currency="xdr")
        await desk.tariff("0.1", prefix="4420")
        record = await desk.record(call(60, number="02079460123"))
    assert (record["charge"], record["currency"]) == ("1.10", "SDR")


async def test_the_tariff_in_force_at_the_answer_prices_the_call_and_stays_with_it(desk):
    await desk.tariff("0", prefix="*")
    old = await desk.tariff("1", band="vhf")
    await desk.tariff("2", "2020-03-11", band="vhf", valid_until="2020-03-12")
    records = [
        await desk.record(call(60, datetime(2020, 3, day, 23, 59, 30, tzinfo=UTC)))
        for day in (10, 11, 12, 13)
    ]
    assert [record["charge"] for record in records] == ["1.00", "2.00", "2.00", "1.00"]
    await desk.ok("PATCH", f"/tariffs/{old['id']}", {"per_minute": "9"})
    await desk.ok("DELETE", f"/tariffs/{old['id']}")
    assert await desk.ok("GET", f"/calls/{records[0]['id']}") == records[0]
    assert records[0]["tariffs"][0]["per_minute"] == "1.00"


async def test_a_call_with_no_tariff_is_flagged_and_not_free(desk):
    await desk.tariff("1", band="vhf")
    await desk.tariff("1", prefix="47", currency="NOK")
    for event in (call(), call(number="004722123456"), call(frequency_hz=8_728_000)):
        record = await desk.record(event)
        assert (record["pricing"], record["charge"]) == ("no_tariff", None)
    assert len(await desk.items("/calls", pricing="no_tariff")) == 3


async def test_emergency_and_unanswered_calls_are_never_charged(desk):
    await desk.tariff("1", band="vhf")
    await desk.tariff("1", prefix="*")
    emergency = await desk.record(call(600, number="112", free=True))
    unanswered = await desk.record(call(0, answered_at=None, end_cause=Cause.NO_ANSWER))
    assert (emergency["pricing"], unanswered["pricing"]) == ("free", "not_chargeable")
    assert emergency["charge"] == unanswered["charge"] == "0.00"
    assert await desk.items("/periods") == []
