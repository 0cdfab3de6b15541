"""Step 3: convert text to numbers and dates. The other steps also use it to classify cells."""
