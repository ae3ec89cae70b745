"""Methods that are an explicit formula for the implied vol, and repairs of those."""
