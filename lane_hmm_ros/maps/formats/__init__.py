"""One reader for each map format."""
