"""Strategies decide who searches where. They are pure: no I/O, no clock, no global state."""
