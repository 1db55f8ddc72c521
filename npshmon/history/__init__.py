"""History files to readings, and the replay report. Needs the `history` extra."""
