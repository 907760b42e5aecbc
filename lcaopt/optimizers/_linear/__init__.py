"""The components that search with the matrix of the linear constraints."""
