"""Implied vols: Bachelier's and Black's prices and their inverses, and SABR's expansions."""
