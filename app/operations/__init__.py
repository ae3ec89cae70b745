"""What operators see: logs, metrics and the cache of kernels."""
