"""The League Championship Algorithm and its adaptive form."""
