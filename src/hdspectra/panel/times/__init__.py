"""The rules on time that files and panels in memory share.

``columns`` finds the columns that hold the time, ``dates`` parses their cells and ``zones`` their
offsets, and ``index`` joins them to one time for each row and sorts it. ``frames`` applies all this
to a DataFrame, as the file reader does to its table. ``grid`` places the rows on a regular grid of
times, and ``following`` continues a fitted panel's times.
"""
