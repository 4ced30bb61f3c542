"""Many questions on a growing formula, asked from a thread that waits for each answer."""
