"""The parsers behind `read_network` and `read_node_table`.

`containers` finds the bytes and their format. Bytes become text (`decoding`), text and sheets
become rows of cells (`delimited`, `sheets`), rows become `Links` (`edge_list`, `matrix`), and
`links` merges those into a network. The other formats (`arrays`, `mat_files`, `matpower`,
`xml_graphs`, `text_graphs`) give `Links` directly.
"""
