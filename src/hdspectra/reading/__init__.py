"""Read a panel from a file, or from a folder of files.

``panel.read_panel`` runs these steps in order:

1. ``formats`` recognises the file's format and loads it.
2. ``layout`` finds the header and the data among titles, footnotes and other tables.
3. ``parsing`` converts text to numbers.
4. ``columns`` finds the time column and the series, and reshapes long or transposed tables.
5. ``gaps`` sorts the rows by time and deals with missing values.

``folder`` runs steps 1 to 4 on each file of a folder. ``request`` holds the user's options and
collects the notes for them. The rules on dates and time order are in ``panel.times``, since
panels in memory share them.
"""
