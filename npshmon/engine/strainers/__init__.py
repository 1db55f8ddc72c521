"""Each strainer's K, its cleanings and its forecast."""
