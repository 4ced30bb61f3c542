"""One module per adapter. Each has `launch(Launch) -> Engine`, and is imported on first use."""
