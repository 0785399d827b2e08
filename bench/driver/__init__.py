"""The parts of bench/run.py: the rows, measuring them, and the reports."""


class UsageError(Exception):
    """Bad arguments or a bad file. The message names the cause."""
