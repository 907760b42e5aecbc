"""What the benchmark, the tuners and the commands share about a study: its labels, limits, measures and tests."""
