"""The JSON API and the station page."""
