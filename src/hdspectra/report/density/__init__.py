"""What ``hdspectra density`` shows: its tables, their charts, the words for them, and the page."""
