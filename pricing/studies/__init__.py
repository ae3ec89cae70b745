"""Studies of a history of quotes: beta from the backbone, and a replay of delta hedges."""
