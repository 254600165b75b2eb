"""Radios at run time: the media clock, transmit queues and audio bridges."""
