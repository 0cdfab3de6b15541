"""A fit in words, and the page that shows it."""
