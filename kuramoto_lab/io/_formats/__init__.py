"""The parsers behind `read_network` and `read_node_table`.

Bytes become text (`decoding`), text and sheets become rows of cells (`delimited`, `sheets`), rows
become `Links` (`edge_list`, `matrix`), and `links` merges those into a network. The other formats
(`arrays`, `graphs`, `matpower`) give `Links` directly.
"""
