"""Least squares, and the residuals and Jacobians that run inside it."""
