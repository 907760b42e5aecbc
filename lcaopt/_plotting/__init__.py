"""The look of figures, and the figures that several packages draw."""
