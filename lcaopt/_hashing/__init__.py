"""Telling whether code or data have changed."""
