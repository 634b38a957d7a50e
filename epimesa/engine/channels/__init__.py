"""Channels: how often each kind of event happens (`hazards.py`), and what it does (`events.py`)."""
