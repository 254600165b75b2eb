import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.telephony.dial_plan import DialPlan, DialPlanSettings


def plan(**settings):
    return DialPlan(DialPlanSettings(**settings))


@pytest.mark.parametrize(
    ("country", "trunk_format", "keyed", "number"),
    [
        (None, "e164", "0123", "0123"),
        (None, "e164", "004722123456", "004722123456"),
        ("GB", "e164", "02079460123", "+442079460123"),
        ("gb", "e164", "004722123456", "+4722123456"),
        ("GB", "digits", "02079460123", "442079460123"),
        ("GB", "national", "00442079460123", "02079460123"),
        ("GB", "national", "004722123456", "004722123456"),
        ("US", "e164", "011442079460123", "+442079460123"),
        ("US", "e164", "00442079460123", "+442079460123"),
        ("US", "e164", "004722123456", "+4722123456"),
        ("US", "e164", "0035312345678", "+35312345678"),
        ("US", "national", "00442079460123", "011442079460123"),
        ("IT", "e164", "0212345678", "+390212345678"),
        ("AU", "national", "004722123456", "00114722123456"),
    ],
)
def test_a_keyed_number_reaches_the_trunk_in_its_format(country, trunk_format, keyed, number):
    assert plan(country=country, trunk_format=trunk_format).route(keyed).number == number


@pytest.mark.parametrize("keyed", [None, "", "0", "020794", "0099912345678", "12#4"])
def test_what_cannot_be_a_number_has_no_route(keyed):
    assert plan(country="GB").route(keyed) is None


@pytest.mark.parametrize(("country", "keyed"), [(None, "112"), ("GB", "999"), ("AU", "000")])
def test_an_emergency_number_goes_out_as_keyed_and_is_no_prefix(country, keyed):
    route = plan(country=country).route(keyed)
    assert (route.number, route.emergency) == (keyed, True)
    longer = plan(country=country).route(f"{keyed}4567890")
    assert not (longer and longer.emergency)


def test_a_ship_is_a_vessels_mmsi_with_or_without_the_prefix():
    ship = plan(ship_prefix="+8870").ship
    assert ship("232004567") == ship("8870232004567") == ship("+8870-232004567") == "232004567"
    assert ship("8871232004567") is ship("002329999") is ship("23200456") is None


@pytest.mark.parametrize("settings", [{"country": "UK"}, {"trunk_format": "national"}])
def test_wrong_settings_are_refused(settings):
    with pytest.raises(ValueError, match=r"ISO 3166|needs country"):
        plan(**settings)


@given(st.text() | st.text("0123456789+", max_size=20), st.sampled_from([None, "GB", "US", "BR"]))
def test_no_input_raises_and_only_digits_reach_the_trunk(text, country):
    dial_plan = plan(country=country)
    dial_plan.ship(text)
    dial_plan.spellings(text)
    route = dial_plan.route(text)
    assert route is None or route.number.removeprefix("+").isdigit()
