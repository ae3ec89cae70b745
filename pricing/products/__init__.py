"""What is traded, priced from a cube."""
