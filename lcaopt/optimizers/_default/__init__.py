"""`auto`, the default: a portfolio of the other optimizers."""
