"""Coverage-guided fuzzing of the parsers. Each module has `SEEDS`, and a `check` for one input."""

TARGETS = ("dsc", "usrp", "cat", "sip", "imports")
