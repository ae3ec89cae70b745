"""The wire format: Pydantic models, their limits and their examples."""
