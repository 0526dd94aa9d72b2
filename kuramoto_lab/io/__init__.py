"""Files: networks, node tables and saved results.

`_readers` has `read_network` and `read_node_table`, `_options` their options, and `_formats` the
parsers. `_saved_results` and `_saved_problems` have `save` and `load`. Notebook 10 teaches it.
"""
