"""Drawing with Matplotlib, from plain data. Matplotlib loads only when something is drawn."""
