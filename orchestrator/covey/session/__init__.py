"""A session, its clause log and queries, and the workers that it looks after."""
