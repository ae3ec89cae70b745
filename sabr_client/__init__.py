"""The wire format of sabr-service."""
