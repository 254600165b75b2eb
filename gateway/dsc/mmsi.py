"""Maritime identities (ITU-R M.585)."""

import re
from enum import StrEnum


class StationKind(StrEnum):
    SHIP = "ship"
    GROUP = "group"
    COAST = "coast station"
    AIRCRAFT = "aircraft"
    HANDHELD = "handheld"
    CRAFT = "ship's craft"
    AID_TO_NAVIGATION = "aid to navigation"
    MAN_OVERBOARD = "man-overboard device"
    DEVICE = "device"
    UNKNOWN = "station"


# The first match counts, so longer prefixes come first.
_FORMS = {
    "972": StationKind.MAN_OVERBOARD,
    "97": StationKind.DEVICE,
    "98": StationKind.CRAFT,
    "99": StationKind.AID_TO_NAVIGATION,
    "111": StationKind.AIRCRAFT,
    "00": StationKind.COAST,
    "0": StationKind.GROUP,
    "8": StationKind.HANDHELD,
    "[2-7]": StationKind.SHIP,
}


class Mmsi(str):
    """Nine digits. It is text because leading zeros matter."""

    __slots__ = ()

    def __new__(cls, digits: str) -> "Mmsi":
        if not isinstance(digits, str) or not re.fullmatch("[0-9]{9}", digits):
            raise ValueError(f'an MMSI is nine digits as text, such as "002329999", not {digits!r}')
        return super().__new__(cls, digits)

    @property
    def kind(self) -> StationKind:
        matches = (kind for form, kind in _FORMS.items() if re.match(form, self))
        return next(matches, StationKind.UNKNOWN)

    @property
    def is_vessel(self) -> bool:
        """Whether this identity can be a party to a telephone call."""
        return self.kind in (StationKind.SHIP, StationKind.HANDHELD, StationKind.CRAFT)
