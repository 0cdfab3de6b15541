"""Step 3: convert text to numbers. The other steps also use it to classify cells."""
