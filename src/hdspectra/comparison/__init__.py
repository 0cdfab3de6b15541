"""Our estimates beside the usual ones, scored on rows that no method has seen.

``windows`` splits a panel, ``rivals`` lists the usual methods, ``scores`` says how an estimate is
scored, and ``held_out`` puts the three together. The command line and the real-data study both use
them. ``spectra`` scores H(θ) on a panel's halves, and ``densities`` holds the rivals of the
simulation study.
"""
