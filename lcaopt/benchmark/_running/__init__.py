"""Planning a study, doing its runs and storing them."""
