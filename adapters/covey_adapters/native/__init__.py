"""What the parts in C have in common: how they are loaded, and their growing array."""
