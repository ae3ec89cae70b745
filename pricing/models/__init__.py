"""The models, as frozen data, each with its table of methods."""
