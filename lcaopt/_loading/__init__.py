"""From a name or a file to an optimizer or a problem."""
