"""Fitting any model to the quotes of one smile."""
