"""The audio of a call, whichever engine moves its packets."""
