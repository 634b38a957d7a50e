"""What can happen: states, transitions, stage durations, reactions and presets."""
