"""Methods that move one point: SQP and simulated annealing."""
