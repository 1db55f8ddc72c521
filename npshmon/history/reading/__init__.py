"""From grids of text to tracks of readings in UTC."""
