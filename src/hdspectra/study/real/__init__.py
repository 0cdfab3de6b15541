"""The real-data study: download public panels, score every method on them, and tabulate."""
