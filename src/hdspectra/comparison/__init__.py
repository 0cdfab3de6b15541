"""The estimates of hdspectra beside the usual ones, scored on rows that no method has seen.

``windows`` splits a panel, ``rivals`` lists the usual methods, and ``held_out`` scores them all in
each window. The command line and the study of real panels both use these. ``spectra`` scores H(θ)
on a panel's halves, and ``densities`` holds the rivals of the simulation study.
"""
