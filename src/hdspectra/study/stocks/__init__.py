"""The analysis of a panel of stock prices."""
