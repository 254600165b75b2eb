import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.dsc import expansion as m821
from gateway.dsc.expansion import Specifier, compose_expansion, parse_expansion
from gateway.dsc.symbols import Eos
from gateway.dsc.values import Position


@pytest.mark.parametrize(
    ("symbols", "groups"),
    [
        ((100, 50, 0, 20, 0), [m821.FinePosition(0.5, 0.2)]),
        ((101, 2, 15, 0), [m821.PositionSource(2, 1.5, 0)]),
        ((102, 1, 25, 103, 35, 99), [m821.Speed(12.5), m821.Course(359.9)]),
        ((104, 11, 36, 41, 7, 39, 106, 0, 12), [m821.Name("AZ 7-"), m821.Persons(12)]),
        (
            (105, 1, 2, 3, 4, 5, 6, 7, 8, 126, 126, 9, 0),
            [m821.FineArea(102, 304, 506, 708, None, 90)],
        ),
        ((102, 110, 103, 126), [m821.Requested(102), m821.Unavailable(103)]),
        ((102, 1, 25, 109, 4), [m821.Speed(12.5), m821.UnknownExpansion((109, 4))]),
    ],
)
def test_each_group_is_read_and_written(symbols, groups):
    assert parse_expansion((*symbols, 127)) == tuple(groups)
    assert compose_expansion(groups, Eos.END) == (*symbols, 127)


def test_no_data_may_be_padded():
    assert parse_expansion((100, 126, 0, 0, 0, 127)) == (m821.Unavailable(Specifier.POSITION),)


def test_the_decimals_lead_away_from_the_equator_and_from_greenwich():
    fine = m821.FinePosition(0.4589, 0.4494)
    assert str(fine.refine(Position(42 + 31 / 60, -83.2))) == "42°31.4589'N 083°12.4494'W"
    assert str(fine.refine(Position(-0.0, -0.0))) == "00°00.4589'S 000°00.4494'W"


@given(st.lists(st.integers(0, 127) | st.integers(100, 106) | st.integers(0, 41), max_size=16))
def test_any_symbols_mean_the_same_when_sent_again(symbols):
    groups = parse_expansion([*symbols, 127])
    assert parse_expansion(compose_expansion(groups, Eos.END)) == groups
