"""History files as grids of text, whatever they were saved as."""
