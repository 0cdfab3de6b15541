"""Step 5: sort the rows by time, and drop, trim or fill the missing values."""
