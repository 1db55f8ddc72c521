"""report.html. Results are summed up block by block, in memory that does not grow with the history."""
