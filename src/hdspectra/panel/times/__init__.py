"""The rules on time that files and panels in memory share.

``dates`` parses dates, ``columns`` finds the columns that hold the time, and ``index`` makes the
times from them and sorts them. ``frames`` applies all three to a DataFrame, as the file reader
does to a table of cells.
"""
