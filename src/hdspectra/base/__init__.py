"""What every other package uses: notes, the memory limit and a few shared helpers."""
