"""Who may call what, and how to reach a ship. This is the procedures' Directory."""

from bisect import bisect_right
from typing import Literal, Self

from pydantic import Field, model_validator

from gateway.billing.spending import Spending
from gateway.billing.tariffs import ChargeBand
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Band
from gateway.procedures.common.directory import Listing, Permit
from gateway.records.events import Cause
from gateway.records.journal import Journal
from gateway.records.replica import Replica
from gateway.records.ships import Ship
from gateway.records.stamps import utc_now
from gateway.telephony.dial_plan import DialPlan, DialPlanSettings, Numbers, Route

EMERGENCY_LONGEST_S = 24 * 3600
_NO_MATCH = -1000


class PermissionSettings(DialPlanSettings):
    unknown_ships: Literal["bar", "allow"] = "bar"
    """DSC does not authenticate a ship, so "allow" lets anyone with a radio call at your cost."""
    allowed_prefixes: Numbers = ()
    """If any are listed, ships may call only the numbers that start with one."""
    barred_prefixes: Numbers = ()
    """Numbers that ships may not call. The longest matching prefix of either list decides."""
    longest_call_s: int = Field(default=3600, ge=1, le=24 * 3600)
    """A call is cleared this long after its answer, in case a handset was left off its hook."""

    @model_validator(mode="after")
    def _prefixes_can_match(self) -> Self:
        for prefix in (*self.allowed_prefixes, *self.barred_prefixes):
            if self.country and prefix.startswith("0"):
                raise ValueError(
                    f'the prefix "{prefix}" would never match: with country set, allowed_prefixes '
                    'and barred_prefixes start with the country code, as "449" for 09 in GB'
                )
        return self


class Permissions:
    def __init__(
        self, settings: PermissionSettings, journal: Journal, replica: Replica, spending: Spending
    ) -> None:
        self._settings = settings
        self._dial_plan = DialPlan(settings)
        self._journal = journal
        self._replica = replica
        self._spending = spending

    def permit(self, ship: Mmsi, keyed: str | None, coast_hz: int) -> Permit | Cause:
        route = self._dial_plan.route(keyed)
        if route and route.emergency:
            return Permit(route.number, EMERGENCY_LONGEST_S, free=True)
        entry = self._replica.ship(ship) or self._stranger(ship)
        if entry is None or entry.barred:
            return Cause.BARRED
        if route is None:
            return Cause.INVALID_NUMBER
        if not self._allowed(route):
            return Cause.BARRED
        if not self._journal.can_record:
            return Cause.CANNOT_RECORD
        seconds = self._affordable_s(entry, route, ChargeBand.of(coast_hz))
        return Permit(route.number, seconds) if seconds else Cause.SPENDING_LIMIT

    def find(self, dialled: str) -> Listing | Cause:
        entry, registered = self._listed(dialled), True
        if entry is None:
            mmsi = self._dial_plan.ship(dialled)
            if mmsi is None:
                return Cause.INVALID_NUMBER
            entry = self._replica.ship(mmsi)
            if entry is None:
                entry, registered = self._stranger(mmsi), False
        if entry is None or entry.barred:
            return Cause.BARRED
        if not self._journal.can_record:
            return Cause.CANNOT_RECORD
        bands = frozenset(Band.VHF if band is ChargeBand.VHF else Band.HF for band in entry.bands)
        mmsi = Mmsi(entry.mmsi) if entry.mmsi else None
        return Listing(mmsi, bands, self._settings.longest_call_s, entry.ssfc, registered)

    def _listed(self, dialled: str) -> Ship | None:
        """The ship whose direct number or SSFC number this is."""
        for spelling in self._dial_plan.spellings(dialled):
            if ship := self._replica.ship_with("direct_number", spelling):
                return ship
        return self._replica.ship_with("ssfc", dialled)

    def _stranger(self, mmsi: Mmsi) -> Ship | None:
        welcome = self._settings.unknown_ships == "allow" and mmsi.is_vessel
        return Ship(mmsi=mmsi) if welcome else None

    def _allowed(self, route: Route) -> bool:
        def longest(prefixes: tuple[str, ...]) -> int:
            # With no country, "0044" matches as it was keyed, and is as long as "44".
            ways = (route.destination, route.number if self._settings.country is None else "")
            matches = ((way, each) for way in ways for each in prefixes if way.startswith(each))
            return max((len(each) - len(way) for way, each in matches), default=_NO_MATCH)

        allowed, barred = self._settings.allowed_prefixes, self._settings.barred_prefixes
        return longest(allowed) > longest(barred) or (not allowed and longest(barred) == _NO_MATCH)

    def _affordable_s(self, ship: Ship, route: Route, band: ChargeBand) -> int:
        """The longest call that stays within the ship's daily limit."""
        longest = self._settings.longest_call_s
        if ship.daily_limit is None:
            return longest
        left = ship.daily_limit - self._spending.today(ship.key)
        rate = self._replica.rate(utc_now().date(), band, route.destination)
        if rate is None:
            return longest if left > 0 else 0
        return bisect_right(range(1, longest + 1), left, key=rate.charge)
