"""The two loops that carry a search to its end, and what watches them."""
