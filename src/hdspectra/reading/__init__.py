"""Read a panel from a file, or from a folder of files.

There is one rule: take the only reading that the whole file supports, and otherwise raise an
``InputError`` that names the cause and the option that settles it.

1. ``formats`` unpacks the file and loads it as a ``table``. For text and sheets, ``cells`` tells
   what each cell holds, ``layout`` finds the rows of data, and ``header`` their labels.
2. ``timing`` finds the times, and ``keys`` the names in a long table. ``reshaping`` turns a wide,
   long or transposed table into times by series, and ``folder`` joins a folder's files.
3. ``gaps`` sorts the rows by time and deals with missing values.

The rules on dates and time order are in ``panel.times``, since panels in memory share them.
"""
