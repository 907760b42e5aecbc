"""The kinds of variable, and the space of all the variables of a problem."""
