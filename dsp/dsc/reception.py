"""What the receiver delivers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reception:
    """One call, delivered as soon as its last character is in."""

    symbols: tuple[int, ...]
    """The body: format specifier, fields and EOS."""
    at_s: float
    """Where the phasing sequence starts, in seconds of audio fed to the receiver."""
    cn0_dbhz: float
    """Signal-to-noise density."""
    offset_hz: float
    """Of the middle of the two tones, from where it should be."""
    level_dbfs: float
    repaired: int = 0
    """Symbols that needed their second copy or the ECC."""
    damaged: bool = False
    """The ECC failed or never came. Such a call must not be answered."""
    doubtful: tuple[int, ...] = ()
    """In a damaged call, the places in `symbols` that are only guesses."""
    inverted: bool = False
    """The tones had changed places, as on the lower sideband."""


@dataclass(frozen=True)
class ExpansionReception:
    """An M.821 expansion with a correct ECC. It follows its call, which does not wait for it."""

    call: Reception
    symbols: tuple[int, ...]
    """Specifiers and their data, then the EOS."""


Heard = Reception | ExpansionReception
