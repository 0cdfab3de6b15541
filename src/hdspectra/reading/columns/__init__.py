"""Step 4: find the time column and the series, and arrange them as times by series."""
