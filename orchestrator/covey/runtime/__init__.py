"""The event loop, and the workers, CPUs and limits that it looks after."""
