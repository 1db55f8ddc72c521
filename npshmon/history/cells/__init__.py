"""What the text in a cell means: a name, a unit, a number, a time or a quality."""
