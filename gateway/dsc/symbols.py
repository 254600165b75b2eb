"""The command symbols of M.493 Table A1-3."""

from enum import IntEnum, StrEnum

NO_INFORMATION = 126


class Band(StrEnum):
    VHF = "vhf"
    HF = "hf"
    """MF and HF, which DSC treats alike."""


class Format(IntEnum):
    AREA = 102
    DISTRESS = 112
    GROUP = 114
    ALL_SHIPS = 116
    INDIVIDUAL = 120
    AUTOMATIC = 123


class Category(IntEnum):
    ROUTINE = 100
    ACS = 106
    SAFETY = 108
    URGENCY = 110
    DISTRESS = 112


class Nature(IntEnum):
    FIRE = 100
    FLOODING = 101
    COLLISION = 102
    GROUNDING = 103
    LISTING = 104
    SINKING = 105
    ADRIFT = 106
    UNDESIGNATED = 107
    ABANDONING_SHIP = 108
    PIRACY = 109
    MAN_OVERBOARD = 110
    EPIRB = 112


class Mode(IntEnum):
    """The first telecommands that propose a way to communicate, retired ones included."""

    SIMPLEX = 100
    DUPLEX = 101
    DATA = 106
    J3E = 109
    H3E = 111
    FEC = 113
    ARQ = 115
    TELEPRINTER_RECEIVE = 116
    TELEPRINTER = 119
    MORSE_TAPE = 120
    MORSE_KEY = 123
    FACSIMILE = 124


class Telecommand(IntEnum):
    """The other first telecommands. Each selects a layout."""

    POLLING = 103
    UNABLE = 104
    END_OF_CALL = 105
    DISTRESS_ACKNOWLEDGEMENT = 110
    DISTRESS_RELAY = 112
    TEST = 118
    POSITION = 121


class Reason(IntEnum):
    """The second telecommand after "unable to comply"."""

    NONE_GIVEN = 100
    CONGESTION = 101
    BUSY = 102
    QUEUE = 103
    BARRED = 104
    NO_OPERATOR = 105
    OPERATOR_UNAVAILABLE = 106
    EQUIPMENT_DISABLED = 107
    CHANNEL_UNUSABLE = 108
    MODE_UNUSABLE = 109
    NO_INFORMATION = 126


class Subject(IntEnum):
    """The second telecommands that say whose announcement it is."""

    NEUTRAL_CRAFT = 110
    MEDICAL_TRANSPORT = 111


class Eos(IntEnum):
    RQ = 117
    """Acknowledgement required."""
    BQ = 122
    """This is the acknowledgement."""
    END = 127
