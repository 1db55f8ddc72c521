"""Each pump's duty, margin, envelope and the cause of a shortfall."""
