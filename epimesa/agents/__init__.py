"""Who: people, their features, and their births and deaths."""
