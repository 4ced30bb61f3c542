"""The event loop, and the workers, cpus and limits that it looks after."""
