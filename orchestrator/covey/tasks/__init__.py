"""What a user wants, written as questions to a session."""
