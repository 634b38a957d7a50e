"""The pages. Each draws itself from the app, anew after every event."""
