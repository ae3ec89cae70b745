"""A desk's market: its quotes, and the cube that is fitted to them."""
