"""What a user describes and gets back: variables, problems, constraints, optimizers and results."""
