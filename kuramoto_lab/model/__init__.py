"""What a problem is made of: networks, goals, boxes, and the rules on what may be pinned.

Notebook 01 teaches it.
"""
