"""The HTTP plumbing: bodies, errors, keys, and where a computation runs."""
