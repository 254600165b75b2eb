"""DSC calls (ITU-R M.493 and M.821) as typed values, and their symbols. No I/O, and no clock."""
