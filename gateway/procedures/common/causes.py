"""How a call's cause is told to a ship and to the telephone network, and read from them."""

from gateway.dsc.symbols import Reason
from gateway.procedures.common.radio import Tone
from gateway.records.events import Cause
from gateway.telephony.line import Q850, Release

_REASONS = {
    Cause.BARRED: Reason.BARRED,
    Cause.SPENDING_LIMIT: Reason.BARRED,
    Cause.MODE_UNAVAILABLE: Reason.MODE_UNUSABLE,
    Cause.CHANNEL_UNAVAILABLE: Reason.CHANNEL_UNUSABLE,
    Cause.POOR_CHANNEL: Reason.CHANNEL_UNUSABLE,
    Cause.NO_CHANNEL: Reason.BUSY,
    Cause.NO_TRUNK: Reason.CONGESTION,
    Cause.CANNOT_RECORD: Reason.EQUIPMENT_DISABLED,
    Cause.RADIO_FAILED: Reason.EQUIPMENT_DISABLED,
    # These come only from the operator's telephone: a subscriber is dialled after "able".
    Cause.NO_OPERATOR: Reason.NO_OPERATOR,
    Cause.NO_ANSWER: Reason.NO_OPERATOR,
    Cause.NETWORK_FAILURE: Reason.NO_OPERATOR,
    Cause.NUMBER_UNOBTAINABLE: Reason.NO_OPERATOR,
    Cause.SUBSCRIBER_BUSY: Reason.OPERATOR_UNAVAILABLE,
    Cause.SUBSCRIBER_DECLINED: Reason.OPERATOR_UNAVAILABLE,
}

_Q850_BY_CAUSE = {
    Cause.INVALID_NUMBER: Q850.UNALLOCATED_NUMBER,
    Cause.BARRED: Q850.CALL_REJECTED,
    Cause.SPENDING_LIMIT: Q850.CALL_REJECTED,
    Cause.CANNOT_RECORD: Q850.TEMPORARY_FAILURE,
    Cause.RADIO_FAILED: Q850.TEMPORARY_FAILURE,
    Cause.STATION_STOPPED: Q850.TEMPORARY_FAILURE,
    Cause.INTERNAL_ERROR: Q850.TEMPORARY_FAILURE,
    Cause.NO_ANSWER: Q850.NO_ANSWER,
}

_BUSY_BY_CAUSE = {
    Cause.NO_CHANNEL: Q850.NO_CIRCUIT,
    Cause.CALLING_CHANNEL_BUSY: Q850.NO_CIRCUIT,
    Cause.POOR_CHANNEL: Q850.NO_CIRCUIT,
    Cause.NO_ACKNOWLEDGEMENT: Q850.SUBSCRIBER_ABSENT,
    Cause.TOO_SOON: Q850.SUBSCRIBER_ABSENT,
    Cause.SHIP_NOT_HEARD: Q850.NO_ANSWER,
    Cause.SHIP_BUSY: Q850.USER_BUSY,
    Cause.SHIP_CALLED_ANEW: Q850.USER_BUSY,
    Cause.SHIP_CLEARED: Q850.CALL_REJECTED,
}

_Q850_BY_REASON = {
    Reason.CONGESTION: Q850.CONGESTION,
    Reason.BUSY: Q850.USER_BUSY,
    Reason.QUEUE: Q850.USER_BUSY,
    Reason.BARRED: Q850.CALL_REJECTED,
    Reason.EQUIPMENT_DISABLED: Q850.DESTINATION_OUT_OF_ORDER,
    Reason.CHANNEL_UNUSABLE: Q850.NO_CIRCUIT,
    Reason.MODE_UNUSABLE: Q850.BEARER_NOT_SUPPORTED,
}

_NO_ROUTE = (2, 3)
_CAUSE_BY_Q850: dict[int, Cause] = {
    **dict.fromkeys(_NO_ROUTE, Cause.NUMBER_UNOBTAINABLE),
    Q850.UNALLOCATED_NUMBER: Cause.NUMBER_UNOBTAINABLE,
    Q850.NUMBER_CHANGED: Cause.NUMBER_UNOBTAINABLE,
    Q850.ADDRESS_INCOMPLETE: Cause.NUMBER_UNOBTAINABLE,
    Q850.USER_BUSY: Cause.SUBSCRIBER_BUSY,
    Q850.NO_USER_RESPONDING: Cause.NO_ANSWER,
    Q850.NO_ANSWER: Cause.NO_ANSWER,
    Q850.SUBSCRIBER_ABSENT: Cause.NO_ANSWER,
    Q850.CALL_REJECTED: Cause.SUBSCRIBER_DECLINED,
    Q850.NORMAL_CLEARING: Cause.SUBSCRIBER_DECLINED,
}


def reason_for(cause: Cause) -> Reason:
    return _REASONS.get(cause, Reason.NONE_GIVEN)


def q850_for(cause: Cause | None) -> Q850:
    return _Q850_BY_CAUSE.get(cause or Cause.INTERNAL_ERROR, Q850.NORMAL_CLEARING)


def busy_cause(cause: Cause | None, ships_reason: Reason | None) -> Q850 | None:
    """None if this is not one of the cases in which the caller gets the busy signal."""
    if ships_reason:
        return _Q850_BY_REASON.get(ships_reason, Q850.NORMAL_UNSPECIFIED)
    return _BUSY_BY_CAUSE.get(cause) if cause else None


def cause_of_refusal(release: Release) -> Cause:
    return _CAUSE_BY_Q850.get(release.cause, Cause.NETWORK_FAILURE)


def tone_for(cause: Cause) -> Tone:
    if cause is Cause.NUMBER_UNOBTAINABLE:
        return Tone.UNOBTAINABLE
    return Tone.CONGESTION if cause is Cause.NETWORK_FAILURE else Tone.BUSY
