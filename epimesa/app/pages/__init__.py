"""The pages. Each draws itself from the visit, anew after every event."""
