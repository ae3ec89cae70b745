"""Antonov, Konikov and Spector's integrals, and their map to zero correlation."""
