"""Contacts: each person's own exposure, and who infected them."""
