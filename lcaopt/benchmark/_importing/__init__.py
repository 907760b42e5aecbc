"""From stores and users' tables of results to one table of runs."""
