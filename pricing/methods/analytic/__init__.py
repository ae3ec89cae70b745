"""The exact formulas, and the map that extends them to any correlation."""
