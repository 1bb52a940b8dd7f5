"""Text, YAML, JSON and XML, read within limits. Every scalar stays the text that was written."""
