"""A simulated sea: the real procedures and records against ships and faults, from one seed."""
