"""The `pyvoip` engine: pyVoIP 1.6.8's SIP and RTP clients, mended by subclassing.

Its threads wait on the sockets. They hand messages to the event loop and audio to a bounded
buffer, and the loop never waits for them. `VoIPPhone` and `VoIPCall` are not used: they block,
start a thread for each call, and cannot cancel one or tell why it failed.
"""

import warnings

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "'audioop' is deprecated", DeprecationWarning)
    import pyVoIP.VoIP  # noqa: F401  Its modules import each other, and only this order works.
