"""The event loop, and the workers, cores and limits that it looks after."""
