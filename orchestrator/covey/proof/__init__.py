"""Writing the merged proof, and checking answers."""
