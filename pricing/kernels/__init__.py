"""Compiled formulas. They check nothing, and return NaN where a value does not exist."""
