"""Read a panel from a file, or from a folder of files.

``panel.read_panel`` runs these steps, and ``folder`` runs the first four on each of its files.

1. ``formats`` recognises the file's format and loads it.
2. ``sections`` and ``layout`` find the header and the data among titles, notes and other tables.
3. ``roles`` finds the time and the series, by what ``cells`` makes of the text.
4. ``reshaping`` turns long or transposed tables into times by series.
5. ``gaps`` sorts the rows by time and deals with missing values.

The rules on dates and time order are in ``panel.times``, since panels in memory share them.
"""
