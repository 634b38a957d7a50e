"""People: their rows, their births and deaths (`moves.py`), their weights and their clocks."""
