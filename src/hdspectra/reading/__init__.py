"""Panels from users' files.

A file becomes a table of cells (``text``, ``workbook``, ``binary``), the table loses what
surrounds it (``layout``), its columns get their roles (``roles``, ``wide``), and ``gaps`` makes
the result complete. ``panel`` ties the steps together.
"""
