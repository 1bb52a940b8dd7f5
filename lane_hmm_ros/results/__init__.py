"""Writing the tracker's answers: one module for each format."""
