"""The fit when atoms may lie anywhere: choosing a mixture's components, and the order."""
