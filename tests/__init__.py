"""A package, so that workers import our tests and not the `tests` that some installed library has left."""
