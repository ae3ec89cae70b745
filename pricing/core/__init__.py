"""What every layer shares: errors, checks of inputs, numerical settings and quotes."""
