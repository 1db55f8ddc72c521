"""Pure numpy functions in SI units. Heads are metres of the pumped liquid."""
