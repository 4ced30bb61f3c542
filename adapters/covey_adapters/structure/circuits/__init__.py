"""The circuit inside a formula: its recovery, and the methods that use it."""
