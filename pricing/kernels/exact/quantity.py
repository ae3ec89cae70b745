"""What an exact kernel can be asked for."""

# The logarithm, so that a vol can still be found where the time value underflows.
LOG_TIME_VALUE = 0
# The time value's derivative in the strike, from the right: the CDF, less 1 from the forward on.
SLOPE = 1
DENSITY = 2
