"""Keeps a rig on its frequencies, believing only what it reads back."""

import threading
import time
from collections.abc import Callable
from enum import Enum, auto

from radio_drivers.rigs.rig import FM, USB, Dial, Rig
from radio_drivers.transceiver import Emission, RadioError, Tuning

DSC_CENTRE_HZ = 1700
TOLERANCE_HZ = 5
"""Many rigs tune in steps of 10 Hz. M.493 allows ±10 Hz in all."""
ATTEMPTS = 3
"""CI-V and Kenwood have no checksum, so one wrong reading may be only noise."""
TRUSTED_FOR_S = 1.0


class Duty(Enum):
    RECEIVER = auto()
    TRANSMITTER = auto()
    BOTH = auto()


def dial(hz: int, emission: Emission) -> Dial:
    if emission is Emission.FM:
        return Dial(hz, FM)
    return Dial(hz - DSC_CENTRE_HZ if emission is Emission.J2B else hz, USB)


class Tuner:
    def __init__(self, rig: Rig, duty: Duty) -> None:
        self.rig = rig
        self.duty = duty
        self._lock = threading.RLock()
        self._set: Tuning | None = None
        self._set_at = 0.0

    def aim(self, tuning: Tuning) -> None:
        """Say where the rig belongs. This alone does not block."""
        receive_hz, transmit_hz = tuning.receive_hz, tuning.transmit_hz
        self._wanted = Tuning(
            transmit_hz if self.duty is Duty.TRANSMITTER else receive_hz,
            receive_hz if self.duty is Duty.RECEIVER else transmit_hz,
            tuning.emission,
        )

    def forget(self) -> None:
        self._set = None

    def tune(self) -> None:
        with self._lock:
            wanted, before = self._wanted, self._set
            if wanted == before:
                return
            self._set = None
            if not (before and self._scan(before, wanted)):
                self._set_fully(wanted)
            self._set, self._set_at = wanted, time.monotonic()

    def confirm_transmitter(self) -> None:
        """Before each keying, since a hand may have turned the dial."""
        with self._lock:
            self.tune()
            wanted = self._wanted
            if not _agree(self.rig.transmitter(), dial(wanted.transmit_hz, wanted.emission)):
                self._set_fully(wanted)

    def check(self, transmitting: Callable[[], bool]) -> None:
        with self._lock:
            if not self._set or time.monotonic() - self._set_at < TRUSTED_FOR_S:
                return
            receive, transmit = _dials(self._set)
            for _ in range(ATTEMPTS):
                found = self.rig.receiver()
                # A rig in split shows its other frequency while it transmits. Asked after the
                # reading, since it may have been keyed meanwhile.
                if _agree(found, receive) or (transmitting() and _agree(found, transmit)):
                    return
            raise RadioError(f"{self.rig.name} has moved from {receive} to {found}")

    def _scan(self, before: Tuning, wanted: Tuning) -> bool:
        """A DSC scan has time for one command. `confirm_transmitter` sees to the rest."""
        if not (_is_simplex_dsc(before) and _is_simplex_dsc(wanted)):
            return False
        receive, _ = _dials(wanted)
        return _agree(Dial(self.rig.move_receiver(receive.hz), receive.mode), receive)

    def _set_fully(self, wanted: Tuning) -> None:
        receive, transmit = _dials(wanted)
        for _ in range(ATTEMPTS):
            self.rig.tune(receive, transmit)
            if not _agree(found := self.rig.receiver(), receive):
                complaint = f"receives on {found} when set to {receive}"
            elif self.duty is Duty.RECEIVER or _agree(found := self.rig.transmitter(), transmit):
                return
            else:
                complaint = f"would transmit on {found} when set to {transmit}"
        raise RadioError(f"{self.rig.name} {complaint}")


def _dials(tuning: Tuning) -> tuple[Dial, Dial]:
    return dial(tuning.receive_hz, tuning.emission), dial(tuning.transmit_hz, tuning.emission)


def _is_simplex_dsc(tuning: Tuning) -> bool:
    return tuning.emission is Emission.J2B and tuning.receive_hz == tuning.transmit_hz


def _agree(found: Dial, wanted: Dial) -> bool:
    return found.mode == wanted.mode and abs(found.hz - wanted.hz) <= TOLERANCE_HZ
