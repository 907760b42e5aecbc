"""The runs on fresh seeds, which decide what a tuner saves and whether it helped."""
