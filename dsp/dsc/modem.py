"""The two modulations of M.493 §1.3 and §1.4."""

from dataclasses import dataclass

from dsp.frames import SAMPLE_RATE


@dataclass(frozen=True)
class Modem:
    baud: int
    y_hz: float
    """The lower tone, a binary 1."""
    b_hz: float
    """The higher tone, a binary 0."""

    @property
    def bit_samples(self) -> float:
        return SAMPLE_RATE / self.baud

    @property
    def centre_hz(self) -> float:
        return (self.y_hz + self.b_hz) / 2

    @property
    def tones_hz(self) -> tuple[float, float]:
        """Indexed by the value of the bit."""
        return self.b_hz, self.y_hz

    def shifted(self, hz: float) -> "Modem":
        return Modem(self.baud, self.y_hz + hz, self.b_hz + hz)

    def inverted(self) -> "Modem":
        """As heard on the lower sideband, where the tones change places."""
        return Modem(self.baud, self.b_hz, self.y_hz)


VHF = Modem(baud=1200, y_hz=1300, b_hz=2100)
HF = Modem(baud=100, y_hz=1615, b_hz=1785)

MODEMS = {"vhf": VHF, "hf": HF}
