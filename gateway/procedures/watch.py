"""Hands on what the receivers hear. One call that reached several sites is one call."""

import asyncio
import logging
from collections.abc import Callable

from gateway.dsc.calls import DistressAlert, UnknownCall
from gateway.procedures.common.coast import Coast
from gateway.procedures.common.radio import Heard, Role

GATHER_S = 0.15
"""How long the first copy waits for better ones, where several radios share its frequency."""
STRAGGLER_S = 2.0
"""For this long, the same call from another radio is a copy that a slow link held up."""

Listener = Callable[[Heard], None]

log = logging.getLogger(__name__)


class Watch:
    def __init__(self, coast: Coast) -> None:
        self._coast = coast
        self._copies: dict[tuple[int, tuple[int, ...]], list[Heard]] = {}
        self.on_every_copy: list[Listener] = []
        """At once, damaged calls and expansions included: for the distress watch."""
        self.on_call: list[Listener] = []
        """Once for each whole call from another station, as the best site heard it."""

    def hear(self, heard: Heard) -> None:
        call = heard.call
        us = self._coast.terms.mmsi
        if not isinstance(call, UnknownCall | DistressAlert) and call.sender == us:
            return  # our own, by way of another of our receivers
        _tell(self.on_every_copy, heard)
        if heard.damaged or isinstance(call, UnknownCall):
            return
        if heard.expansion:
            self._coast.whereabouts.refine(heard)
        elif self._is_shared(heard):
            self._gather(heard)
        else:
            self._hand_on([heard])

    def _is_shared(self, heard: Heard) -> bool:
        return heard.radio.role is not Role.WORKING and any(
            radio is not heard.radio and channel.receive_hz == heard.channel.receive_hz
            for radio in self._coast.radios
            for channel in radio.channels
        )

    def _gather(self, heard: Heard) -> None:
        key = (heard.channel.receive_hz, heard.symbols)
        copies = self._copies.get(key)
        if copies and all(copy.radio is not heard.radio for copy in copies):
            copies.append(heard)
            return
        fresh = self._copies[key] = [heard]

        def forget() -> None:
            if self._copies.get(key) is fresh:
                del self._copies[key]

        loop = asyncio.get_running_loop()
        loop.call_later(GATHER_S, self._hand_on, fresh)
        loop.call_later(STRAGGLER_S, forget)

    def _hand_on(self, copies: list[Heard]) -> None:
        ranked = sorted(copies, key=lambda heard: (heard.radio.usable, heard.cn0_dbhz))
        for heard in ranked:
            self._coast.whereabouts.note(heard)
        _tell(self.on_call, ranked[-1])


def _tell(listeners: list[Listener], heard: Heard) -> None:
    for listener in listeners:
        try:
            listener(heard)
        except Exception:
            log.exception("a call heard by %s could not be handled", heard.radio.name)
