"""What several parts need, and has nothing to do with lanes: files, optional packages, workers and old names."""
