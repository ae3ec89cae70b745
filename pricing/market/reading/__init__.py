"""Quotes from files, however they were saved."""
