"""From a table of runs to statistics and findings."""
