"""The strategies of the five papers. They are pure: no I/O, no clock, no global state."""
