"""The rules on time that files and panels in memory share.

``dates`` parses dates, ``counters`` detects numeric columns that hold times or row numbers,
``columns`` chooses the time column, and ``order`` sorts the rows. ``frames`` applies all four to
a DataFrame; the file reader applies them to a table of cells.
"""
