"""Read a folder that holds one file per series."""
