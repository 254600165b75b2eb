"""What the station and a card's process say to each other, over its standard input and output."""

import struct

from dsp.frames import FRAME_BYTES

SIDES = ("left", "right")

PLAY = struct.Struct(f"<BI{FRAME_BYTES}s")
"""To the card: a side, the frame's number, and the frame."""

REPORT = struct.Struct(f"<??2I{FRAME_BYTES}s{FRAME_BYTES}s")
"""From the card, each 20 ms: whether it records and whether it plays; for each side the number
of the last frame that has left the socket; and for each side a recorded frame."""
