"""Turns receptions into calls, and logs every call that one radio hears or sends."""

import math
from collections.abc import Sequence
from dataclasses import replace

from dsp.dsc.reception import ExpansionReception, Reception
from gateway.dsc.calls import Call
from gateway.dsc.describe import describe, fields_of
from gateway.dsc.expansion import parse_expansion
from gateway.dsc.parse import parse_call
from gateway.procedures.common.radio import Channel, Heard, Radio
from gateway.procedures.common.timing import now
from gateway.records.events import MessageEvent, Publish
from gateway.records.stamps import new_id, utc_now


class MessageLog:
    def __init__(self, radio: Radio, publish: Publish) -> None:
        self._radio = radio
        self._publish = publish
        self.heard_at = -math.inf
        self._latest: tuple[Reception, Heard, MessageEvent] | None = None

    def heard(self, reception: Reception | ExpansionReception) -> Heard | None:
        self.heard_at = now()
        if isinstance(reception, ExpansionReception):
            return self._expanded(reception)
        channel = self._radio.channel
        heard = Heard(
            call=parse_call(reception.symbols, channel.band),
            symbols=reception.symbols,
            radio=self._radio,
            channel=channel,
            at=self.heard_at,
            cn0_dbhz=reception.cn0_dbhz,
            damaged=reception.damaged,
            doubtful=reception.doubtful,
        )
        event = replace(
            self._event(heard.call, heard.symbols, channel, sent=False),
            cn0_dbhz=round(reception.cn0_dbhz, 1),
            offset_hz=round(reception.offset_hz, 1),
            level_dbfs=round(reception.level_dbfs, 1),
            repaired=reception.repaired,
        )
        if heard.damaged:
            text = f"damaged, perhaps: {event.text}"
            event = replace(event, call=None, text=text, damaged=True, doubtful=heard.doubtful)
        self._latest = reception, heard, event
        self._publish(event)
        return heard

    def sent(
        self,
        call: Call,
        symbols: tuple[int, ...],
        expansion: Sequence[int] | None,
        channel: Channel,
    ) -> None:
        event = self._event(call, symbols, channel, sent=True)
        self._publish(replace(event, expansion=tuple(expansion) if expansion else None))

    def _expanded(self, expansion: ExpansionReception) -> Heard | None:
        if not self._latest or self._latest[0] != expansion.call:
            return None
        _, heard, event = self._latest
        self._publish(replace(event, expansion=expansion.symbols))
        return replace(heard, expansion=parse_expansion(expansion.symbols))

    def _event(
        self, call: Call, symbols: tuple[int, ...], channel: Channel, sent: bool
    ) -> MessageEvent:
        return MessageEvent(
            id=new_id(),
            at=utc_now(),
            radio=self._radio.name,
            band=channel.band.value,
            frequency_hz=channel.transmit_hz if sent else channel.receive_hz,
            sent=sent,
            symbols=symbols,
            call=fields_of(call),
            text=describe(call),
        )
