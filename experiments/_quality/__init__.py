"""The private code of `experiments.quality` and `experiments.agreement`."""
