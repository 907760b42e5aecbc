"""From findings to tables, figures and pages."""
