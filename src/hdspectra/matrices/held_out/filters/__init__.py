"""A vector autoregression that is blended from filters, each of which assumes something simple.

``series``, ``directions`` and ``regressions`` fit the filters, ``candidates`` combines them,
``blend`` weights them by their held-out errors, and ``autoregression`` holds the result.
"""
