"""Search spaces: the coordinates of a fit, their bounds, and where to start."""
