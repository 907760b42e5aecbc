"""The arithmetic behind the papers' models and their exact solvers."""
