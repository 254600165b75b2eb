"""Sound cards, through PortAudio.

Each card has a process of its own. PortAudio lists the cards only once, and can list them again
only by closing all its streams, so in one process a replugged card would silence the others. It
may also hang or abort when a card vanishes, and the station must outlive that.
"""
