"""The default engine: a SIP user agent on the event loop.

aiosipua reads and writes messages and SDP, and computes digests; aiortp reads and writes RTP
and RTCP. Their user agents and sessions are not used: they have no transaction layer, and keep
time by a clock that is not the loop's.
"""
