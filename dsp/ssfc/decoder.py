"""Reads SSFC calls from audio that comes in pieces of any size.

Every 5 ms it asks which tone holds most of the power: over 40 ms for the figures of a number, and
over 15 ms for the short pulses of the all-ships call. A run of one answer is a pulse.
"""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.frames import SAMPLE_RATE
from dsp.pcm import Samples
from dsp.ssfc.code import ADDITION_FIGURES, NUMBER_FIGURES, TONES_HZ, figures_of
from dsp.ssfc.generator import ALL_SHIPS_PULSE_S, BEFORE_ADDITION_S, PULSE_S

RESET_S = 0.250  # §5

_STEP = 40
_STEP_S = _STEP / SAMPLE_RATE
_FIGURE_S = (0.05, 0.16)
_ADDITION_SLACK_S = 0.1
_BETWEEN_NUMBERS_S = 0.04
"""Land-mobile sets send a second number after a pause that is shorter than the reset."""
_MOST_SCRAPS = 5
"""Of tone among a number's figures. MF/HF DSC lies between two of the tones, and leaves more."""
_ALL_SHIPS_PULSES = 2 * len(TONES_HZ)

_ANGLES = -2 * np.pi * np.array(TONES_HZ) / SAMPLE_RATE
# Real and imaginary parts side by side, so that a product with it can be viewed as complex.
_PROBES = np.exp(1j * np.arange(_STEP)[:, None] * _ANGLES).astype(np.complex64).view(np.float32)
_TURN = np.exp(1j * _STEP * _ANGLES).astype(np.complex64)
_NO_TONE = -1


@dataclass(frozen=True)
class SsfcReception:
    """One of a call's two transmissions. Either is enough (§9)."""

    at_s: float
    number: str | None
    """None for the all-ships call."""
    addition: str | None = None

    def __str__(self) -> str:
        if self.number is None:
            return "SSFC call to all ships"
        if self.addition is None:
            return f"SSFC call to {self.number}"
        if self.addition.startswith("00"):
            return f"SSFC call to {self.number}: reply on channel {self.addition[2:]}"
        return f"SSFC call to {self.number} from coast station {self.addition}"


class _Pulse(NamedTuple):
    tone: int
    start_s: float
    end_s: float


class _Pulses:
    """Finds the runs in which one tone has at least `share` of the power of `steps` steps."""

    def __init__(self, steps: int, share: float) -> None:
        self._steps = steps
        self._least = share * steps * _STEP / 2
        self._spectra = np.zeros((steps - 1, len(TONES_HZ)), np.complex64)
        self._energies = np.zeros(steps - 1, np.float32)
        self._tone = _NO_TONE
        self._since = self._count = 0

    @property
    def quiet_until_s(self) -> float:
        """No pulse that is still to be reported starts before this."""
        return self._time(self._count if self._tone == _NO_TONE else self._since)

    def feed(self, spectra: NDArray[np.complex64], energies: Samples) -> list[_Pulse]:
        count = len(energies)
        spectra = np.concatenate((self._spectra, spectra))
        energies = np.concatenate((self._energies, energies))
        self._spectra, self._energies = spectra[count:], energies[count:]
        window = spectra[self._steps - 1 :].copy()
        for step in reversed(range(self._steps - 1)):
            window *= _TURN
            window += spectra[step : step + count]
        powers = np.abs(window)
        tones = powers.argmax(1)
        energy = np.convolve(energies, np.ones(self._steps, np.float32), "valid")
        tones[powers[np.arange(count), tones] ** 2 <= self._least * energy] = _NO_TONE

        pulses = []
        changes = np.flatnonzero(np.diff(tones, prepend=self._tone))
        for at, tone in zip((changes + self._count).tolist(), tones[changes].tolist(), strict=True):
            if self._tone != _NO_TONE:
                pulses.append(_Pulse(self._tone, self._time(self._since), self._time(at)))
            self._tone, self._since = tone, at
        self._count += count
        return pulses

    def _time(self, step: int) -> float:
        return max(0.0, (step + 1 - self._steps / 2) * _STEP_S)


class Decoder:
    def __init__(self) -> None:
        self._left_over: Samples = np.zeros(0, np.float32)
        self._long, self._short = _Pulses(8, share=0.05), _Pulses(3, share=0.3)
        self._figures: list[_Pulse] = []
        self._scraps_s: deque[float] = deque(maxlen=_MOST_SCRAPS + 1)
        """When the latest pulses that were too short for figures started."""
        self._number: tuple[SsfcReception, float] | None = None
        """With the time of its end. It waits for its addition."""
        self._sweep: _Pulse | None = None
        """The latest tone of a rising series, with the time when the series started."""
        self._sweep_pulses = 0
        self._all_ships_until_s = -1.0
        self._found: list[SsfcReception] = []

    def feed(self, samples: Samples) -> list[SsfcReception]:
        samples = np.concatenate((self._left_over, samples), dtype=np.float32)
        whole = len(samples) - len(samples) % _STEP
        steps, self._left_over = samples[:whole].reshape(-1, _STEP), samples[whole:]
        if whole:
            spectra = (steps @ _PROBES).view(np.complex64)
            energies = np.einsum("ij,ij->i", steps, steps)
            for pulse in self._long.feed(spectra, energies):
                self._take_figure(pulse)
            self._reset_if_due(self._long.quiet_until_s)
            for pulse in self._short.feed(spectra, energies):
                self._follow_sweep(pulse)
        found, self._found = self._found, []
        return sorted(found, key=lambda reception: reception.at_s)

    def flush(self) -> list[SsfcReception]:
        """At the end of the audio."""
        return self.feed(np.zeros(SAMPLE_RATE, np.float32))

    def _take_figure(self, pulse: _Pulse) -> None:
        shortest, longest = _FIGURE_S
        if pulse.end_s - pulse.start_s < shortest:
            self._scraps_s.append(pulse.start_s)
            return
        last = self._figures[-1] if self._figures else None
        if last and last.tone == pulse.tone and pulse.end_s - last.start_s <= longest:
            self._figures[-1] = last._replace(end_s=pulse.end_s)  # noise broke it in two
            return
        self._reset_if_due(pulse.start_s)
        if pulse.end_s - pulse.start_s > longest:
            self._reset()
        else:
            # One figure too many is enough to tell that this is some other system's call.
            self._figures[NUMBER_FIGURES:] = []
            self._figures.append(pulse)

    def _reset_if_due(self, time_s: float) -> None:
        if self._figures:
            complete = len(self._figures) == NUMBER_FIGURES
            # The window that finds a strong pulse makes it seem longer than it is.
            last = self._figures[-1]
            ended_s = (last.start_s + last.end_s + PULSE_S) / 2
            if time_s - ended_s > (_BETWEEN_NUMBERS_S if complete else RESET_S):
                self._reset()
        if self._number and not self._figures:
            number, ended_s = self._number
            if time_s - ended_s > BEFORE_ADDITION_S + _ADDITION_SLACK_S:
                self._found.append(number)
                self._number = None

    def _reset(self) -> None:
        pulses, self._figures = self._figures, []
        figures = figures_of([pulse.tone for pulse in pulses]) or ""
        if self._number:
            (number, _), self._number = self._number, None
            addition = figures if len(figures) == ADDITION_FIGURES else None
            self._found.append(SsfcReception(number.at_s, number.number, addition))
        if len(figures) == NUMBER_FIGURES and not self._among_scraps(pulses[0].start_s):
            self._number = SsfcReception(pulses[0].start_s, figures), pulses[-1].end_s

    def _among_scraps(self, start_s: float) -> bool:
        return sum(at > start_s - RESET_S for at in self._scraps_s) > _MOST_SCRAPS

    def _follow_sweep(self, pulse: _Pulse) -> None:
        sweep = self._sweep
        if sweep and pulse.start_s - sweep.end_s < ALL_SHIPS_PULSE_S:
            step = (pulse.tone - sweep.tone) % len(TONES_HZ)
            if step <= 1 and pulse.end_s - pulse.start_s < 2 * ALL_SHIPS_PULSE_S:
                self._sweep = pulse._replace(start_s=sweep.start_s)
                self._sweep_pulses += step
                if self._sweep_pulses >= _ALL_SHIPS_PULSES:
                    if sweep.start_s > self._all_ships_until_s:
                        self._found.append(SsfcReception(sweep.start_s, None))
                    self._all_ships_until_s = pulse.end_s + RESET_S
                return
        self._sweep, self._sweep_pulses = pulse, 1
