"""Everything that the station reports, as plain values."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any

from gateway.dsc.values import Position


class Direction(StrEnum):
    SHIP_TO_SHORE = "ship_to_shore"
    SHORE_TO_SHIP = "shore_to_ship"


class Service(StrEnum):
    AUTOMATIC = "automatic"
    ACS = "acs"
    MANUAL = "manual"
    SSFC = "ssfc"
    DISTRESS = "distress"
    """The operator, put through to a distress traffic channel."""


class Cause(StrEnum):
    """Why a call ended. It reaches the record, the log and every subscriber unchanged."""

    # The station refused.
    BARRED = "barred"
    SPENDING_LIMIT = "spending_limit"
    INVALID_NUMBER = "invalid_number"
    MODE_UNAVAILABLE = "mode_unavailable"
    CHANNEL_UNAVAILABLE = "channel_unavailable"
    NO_CHANNEL = "no_channel"
    NO_TRUNK = "no_trunk"
    NO_OPERATOR = "no_operator"
    CANNOT_RECORD = "cannot_record"
    # The radio path was never set up.
    CALLING_CHANNEL_BUSY = "calling_channel_busy"
    TOO_SOON = "too_soon"
    """The ship did not answer a moment ago, and may not be called again yet."""
    QUEUE_EXPIRED = "queue_expired"
    NO_ACKNOWLEDGEMENT = "no_acknowledgement"
    SHIP_BUSY = "ship_busy"
    SHIP_UNABLE = "ship_unable"
    SHIP_NOT_HEARD = "ship_not_heard"
    POOR_CHANNEL = "poor_channel"
    # The subscriber was never reached.
    NO_ANSWER = "no_answer"
    SUBSCRIBER_BUSY = "subscriber_busy"
    NUMBER_UNOBTAINABLE = "number_unobtainable"
    SUBSCRIBER_DECLINED = "subscriber_declined"
    NETWORK_FAILURE = "network_failure"
    # Somebody or something cleared.
    SHIP_CLEARED = "ship_cleared"
    SUBSCRIBER_CLEARED = "subscriber_cleared"
    OPERATOR_CLEARED = "operator_cleared"
    SHIP_CALLED_ANEW = "ship_called_anew"
    CARRIER_LOST = "carrier_lost"
    NO_SPEECH = "no_speech"
    MEDIA_LOST = "media_lost"
    TIME_LIMIT = "time_limit"
    RADIO_FAILED = "radio_failed"
    STATION_STOPPED = "station_stopped"
    INTERNAL_ERROR = "internal_error"
    RECOVERED = "recovered"
    """The process died, and the call was closed at its last journalled second."""


class Stage(StrEnum):
    REQUESTED = "requested"
    QUEUED = "queued"
    CALLING_SHIP = "calling_ship"
    AWAITING_SHIP = "awaiting_ship"
    RINGING = "ringing"
    CONNECTED = "connected"
    ENDED = "ended"


class Party(StrEnum):
    SHIP = "ship"
    STATION = "station"
    TELEPHONE = "telephone"


@dataclass(frozen=True)
class Measurement:
    """A test of a working channel (Report 1161 §2.3.1)."""

    channel: str
    cn0_dbhz: float
    required_dbhz: float


@dataclass(frozen=True, kw_only=True)
class CallRecord:
    """One attempt, answered or not, as it stands."""

    id: str
    direction: Direction
    service: Service = Service.AUTOMATIC
    stage: Stage = Stage.REQUESTED
    ship_mmsi: str | None
    """None when a subscriber dialled something that names no ship."""
    number: str | None
    """What the ship keyed, or the calling subscriber's number."""
    dialled: str | None = None
    """What crossed the trunk as the called number."""
    free: bool = False
    """Never to be charged, however long it lasted: an emergency number."""
    band: str | None = None
    site: str | None = None
    channel: str | None = None
    frequency_hz: int | None = None
    """The working channel's coast frequency, which tells MF from HF."""
    started_at: datetime
    answered_at: datetime | None = None
    ended_at: datetime | None = None
    chargeable_seconds: int = 0
    end_cause: Cause | None = None
    sip_status: int | None = None
    q850_cause: int | None = None
    measurements: tuple[Measurement, ...] = ()


@dataclass(frozen=True)
class Step:
    """One line of a call's story. It is an arrow when `source` and `target` differ."""

    source: Party
    target: Party
    text: str
    cn0_dbhz: float | None = None


@dataclass(frozen=True, kw_only=True)
class CallEvent:
    """Each holds the whole record, so the one with the highest `sequence` is the truth."""

    at: datetime
    sequence: int
    record: CallRecord
    step: Step | None
    """None when only the record changed, as it does every 5 s of a conversation."""


@dataclass(frozen=True, kw_only=True)
class MessageEvent:
    """A DSC call heard or sent. It comes again, with the same id, if an expansion follows."""

    id: str
    at: datetime
    radio: str
    band: str
    frequency_hz: int
    sent: bool
    symbols: tuple[int, ...]
    call: dict[str, Any] | None
    """The fields by name. None when the call is damaged."""
    text: str
    expansion: tuple[int, ...] | None = None
    damaged: bool = False
    doubtful: tuple[int, ...] = ()
    cn0_dbhz: float | None = None
    offset_hz: float | None = None
    level_dbfs: float | None = None
    repaired: int | None = None


@dataclass(frozen=True, kw_only=True)
class AlarmEvent:
    """Something that needs the engineer. It comes once when raised and once when cleared."""

    id: str
    source: str
    """Such as "radio vhf-26" or "database"."""
    text: str
    raised_at: datetime
    cleared_at: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class RadioEvent:
    """A radio's state changed. Only the latest for each radio matters."""

    at: datetime
    radio: str
    state: str
    """"idle", "in_use", "held", "out_of_service" or "failed"."""


class IncidentState(StrEnum):
    OPEN = "open"
    ACKNOWLEDGED = "acknowledged"
    """By this station or another."""
    CANCELLED = "cancelled"
    """By the casualty. It still waits for a person to close it."""
    CLOSED = "closed"


class Happening(StrEnum):
    # Heard.
    ALERT = "alert"
    RELAY = "relay"
    ACKNOWLEDGEMENT = "acknowledgement"
    RELAY_ACKNOWLEDGEMENT = "relay_acknowledgement"
    SELF_CANCEL = "self_cancel"
    DAMAGED = "damaged"
    REFINEMENT = "refinement"
    # Done by a person.
    REPORTED = "reported"
    TAKEN_UP = "taken_up"
    COMMAND = "command"
    CLOSED = "closed"
    # Done by the station.
    RAISED_AGAIN = "raised_again"
    TELEPHONE = "telephone"
    SENT = "sent"
    NOT_SENT = "not_sent"


@dataclass(frozen=True, kw_only=True)
class IncidentStep:
    at: datetime
    kind: Happening
    text: str
    by: str | None = None
    """The person who did it."""
    radio: str | None = None
    cn0_dbhz: float | None = None
    count: int = 1
    """How often this has happened. `at` is the first time."""


@dataclass(frozen=True, kw_only=True)
class Source:
    """The latest alert, or one station's latest relay, as one radio heard it on one frequency."""

    radio: str
    frequency_hz: int
    cn0_dbhz: float
    symbols: tuple[int, ...]
    relayed_by: str | None = None


@dataclass(frozen=True, kw_only=True)
class Incident:
    """One casualty. It comes whole at each change, and the highest `revision` is the truth."""

    id: str
    revision: int = 0
    state: IncidentState = IncidentState.OPEN
    alarm: bool = False
    """It sounds until a person takes the incident up."""
    ship_mmsi: str | None = None
    nature: str | None = None
    position: Position | None = None
    position_time: str | None = None
    """When the position was valid, as "14:05" in UTC."""
    doubtful: bool = False
    """Only damaged calls have been heard."""
    device: str | None = None
    """"open_loop" or "closed_loop", for a man-overboard device."""
    warning: str | None = None
    """What the operator must know before acknowledging."""
    opened_at: datetime
    heard_at: datetime | None = None
    """The latest alert or relay."""
    taken_up_by: str | None = None
    acknowledge_at: datetime | None = None
    """When the acknowledgement that the operator has ordered is due."""
    particulars: tuple[int | None, ...] = ()
    """The symbols for the casualty and its distress, as received. None is a doubtful one."""
    sources: tuple[Source, ...] = ()
    history: tuple[IncidentStep, ...] = ()


@dataclass(frozen=True, kw_only=True)
class UrgentCall:
    """An urgency call, or distress traffic of no known incident. It comes again when reset."""

    id: str
    at: datetime
    sender: str
    radio: str
    text: str
    reset_by: str | None = None


Event = CallEvent | MessageEvent | AlarmEvent | RadioEvent | Incident | UrgentCall

Publish = Callable[[Event], None]
"""Takes an event at once. It never blocks and never raises."""
