"""The routes. Each is thin: it translates a request and calls the core."""
