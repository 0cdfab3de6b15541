"""The analysis of a panel of stock prices, one module per kind of job."""
