"""`auto` and `lns`, which give the budget to other optimizers in turn."""
