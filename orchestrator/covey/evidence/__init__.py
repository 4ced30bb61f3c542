"""What is known of a formula, and on whose word. Nothing here waits or has a clock."""
