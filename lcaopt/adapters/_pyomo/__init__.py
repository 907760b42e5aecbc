"""The translation of a Pyomo model into matrices and compiled expressions."""
