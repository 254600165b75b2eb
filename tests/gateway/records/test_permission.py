import pytest

from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Band
from gateway.procedures.common.directory import Listing, Permit
from gateway.records.events import Cause, Direction
from gateway.records.permission import PermissionSettings
from gateway.records.stamps import utc_now
from tests.office import SHIP, VHF_HZ, call, eventually, open_desk, talking

LONDON = "00442079460123"


def permit(desk, keyed=LONDON, ship=SHIP):
    return desk.directory.permit(Mmsi(ship), keyed, VHF_HZ)


async def test_only_a_registered_ship_that_is_not_barred_may_call_or_be_called(sqlite_desk):
    desk = sqlite_desk
    assert permit(desk) is desk.directory.find(SHIP) is Cause.BARRED
    await desk.ok("POST", "/ships", {"mmsi": SHIP, "bands": ["mf"]})
    assert permit(desk) == Permit(LONDON, 3600)
    assert permit(desk, None) is Cause.INVALID_NUMBER
    assert desk.directory.find(SHIP) == Listing(SHIP, frozenset({Band.HF}), 3600)
    await desk.ok("PATCH", f"/ships/{SHIP}", {"barred": True})
    assert permit(desk) is desk.directory.find(SHIP) is Cause.BARRED


async def test_allowing_unknown_ships_allows_only_vessels(tmp_path):
    async with open_desk(tmp_path, unknown_ships="allow", longest_call_s="600") as desk:
        assert permit(desk) == Permit(LONDON, 600)
        assert desk.directory.find(SHIP) == Listing(SHIP, frozenset(Band), 600, registered=False)
        assert permit(desk, ship="002329999") is Cause.BARRED
        assert desk.directory.find("002329999") is Cause.INVALID_NUMBER


async def test_nothing_bars_an_emergency_number(tmp_path):
    async with open_desk(tmp_path, country="GB", barred_prefixes=["1", "9"]) as desk:
        await desk.ok("POST", "/ships", {"mmsi": SHIP, "barred": True, "daily_limit": "0"})
        desk.journal.alarms.report("journal", "the disk is full")
        for ship in (SHIP, "235000001"):
            assert permit(desk, "999", ship) == Permit("999", 86400, free=True)
            assert permit(desk, "1122079460123", ship) is Cause.BARRED


async def test_no_chargeable_call_starts_that_could_not_be_recorded(tmp_path):
    async with open_desk(tmp_path, unknown_ships="allow") as desk:
        desk.journal.alarms.report("journal", "the disk is full")
        assert permit(desk) is desk.directory.find(SHIP) is Cause.CANNOT_RECORD


@pytest.mark.parametrize(
    ("settings", "allowed", "barred"),
    [
        (
            {"country": "GB", "barred_prefixes": "449, +881"},
            ["02079460123", "004722123456"],
            ["09098790123", "00449098790123", "004409098790123", "00881612345678"],
        ),
        (
            {"country": "GB", "allowed_prefixes": ["44", "44909"], "barred_prefixes": ["449"]},
            ["02079460123", "09098790123"],
            ["09118790123", "004722123456"],
        ),
        ({"allowed_prefixes": ["0", "44"], "barred_prefixes": ["00"]}, ["020", LONDON], ["0047"]),
    ],
)
async def test_the_longest_prefix_decides_however_the_number_is_keyed(
    tmp_path, settings, allowed, barred
):
    async with open_desk(tmp_path, unknown_ships="allow", **settings) as desk:
        assert [each for each in allowed + barred if permit(desk, each) is Cause.BARRED] == barred


def test_a_bar_that_could_never_match_is_refused():
    with pytest.raises(ValueError, match="start with the country code"):
        PermissionSettings(country="GB", barred_prefixes=["09"])


async def test_a_ship_is_found_by_prefix_direct_number_or_ssfc(tmp_path):
    async with open_desk(tmp_path, country="GB", ship_prefix="8870") as desk:
        await desk.ok("POST", "/ships", {"mmsi": SHIP, "direct_number": "+442079460123"})
        await desk.ok("POST", "/ships", {"ssfc": "03215", "direct_number": "02079460999"})
        for dialled in (f"8870{SHIP}", "+442079460123", "442079460123", "02079460123"):
            assert desk.directory.find(dialled).mmsi == SHIP
        for dialled in ("03215", "+442079460999"):
            assert desk.directory.find(dialled) == Listing(None, frozenset(Band), 3600, "03215")
        assert desk.directory.find("anonymous") is Cause.INVALID_NUMBER


async def limited_to_five(desk):
    await desk.ok("POST", "/ships", {"mmsi": SHIP, "daily_limit": "5"})
    await desk.tariff("0.75", band="vhf")
    await desk.tariff("0.25", prefix="*")


async def test_a_call_may_last_only_as_long_as_the_daily_limit_pays_for(tmp_path):
    async with open_desk(tmp_path) as desk:
        await limited_to_five(desk)
        not_its_own = call(600, utc_now(), direction=Direction.SHORE_TO_SHIP)
        await desk.file(call(600), call(600, utc_now(), free=True), not_its_own)
        assert permit(desk).longest_s == 300
        desk.journal.publish(call(61, utc_now()))
        assert permit(desk).longest_s == 180
        desk.journal.publish(talking(125, at=utc_now()))
        assert permit(desk) is Cause.SPENDING_LIMIT
    async with open_desk(tmp_path) as desk:
        await desk.journal.consumed("spending")
        assert permit(desk) is Cause.SPENDING_LIMIT


async def test_spending_through_another_gateway_counts(tmp_path, postgres):
    keys = postgres.new_database()
    async with open_desk(tmp_path / "north", keys) as desk:
        await limited_to_five(desk)
        await desk.file(call(240, utc_now()))
    async with open_desk(tmp_path / "south", keys) as desk:
        await eventually(lambda: permit(desk).longest_s == 60)
