"""The public `Smile`, and the interface that a method implements behind it."""
