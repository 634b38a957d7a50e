"""Whether a fit or a posterior agrees with its data, and what to try if it does not."""
