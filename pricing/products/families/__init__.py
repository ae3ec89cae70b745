"""A `Holding` for each family of products."""
