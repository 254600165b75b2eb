"""What the procedures share: the interfaces that they see, and the life of a call."""
