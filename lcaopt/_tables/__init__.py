"""Reading users' tables, and writing ours as text."""
