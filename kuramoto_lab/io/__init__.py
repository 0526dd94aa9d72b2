"""Files: a reader for each format of network and node table, and saved results.

Notebook 10 teaches it.
"""
