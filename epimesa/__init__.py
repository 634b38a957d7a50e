"""Agent-based epidemic models on Mesa."""
