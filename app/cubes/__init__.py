"""Swaption cubes between the wire and the core: reading, fitting and writing them."""
