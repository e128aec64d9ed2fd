"""What is known of the sulci before a scan is seen: their definitions, and their priors."""
