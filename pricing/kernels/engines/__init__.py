"""The inner loops of the grids and of Monte Carlo."""
