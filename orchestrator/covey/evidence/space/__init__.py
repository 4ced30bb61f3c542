"""The search space: the ledger of guiding paths, and the ways to split one."""
