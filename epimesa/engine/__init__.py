"""One run of one model, as arrays: its counts, its people, and what an event does to them."""
