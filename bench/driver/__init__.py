"""The parts of bench/run.py: the rows, measuring them, and the reports."""
