"""The messages between the orchestrator and its workers, and how those travel."""
