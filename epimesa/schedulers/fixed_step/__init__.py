"""Fixed steps: plan every change from the state at the start of the step, then carry them out."""
