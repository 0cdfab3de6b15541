"""A panel of series: its containers, times, checks, diagnoses and transformations."""
