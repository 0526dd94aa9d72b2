"""The parsers behind `read_network` and `read_node_table`.

Every parser takes a `Reading` (`reading`): the options, the size limits and the growing report.
Every parser of networks gives `Links`, which `links` merges into a network.

- Bytes: `containers` unpacks them and names their format, and `decoding` makes text of them.
- Rows: `delimited` and `sheets` give a `Table` (`table`). `headers` knows the usual names of
  columns, and `numbers` the ways to write a number.
- `tabular` tells a matrix (`matrix`, `matrix_shape`) from an edge list (`edge_list`,
  `edge_margins`, `edge_columns`). `node_table` reads values by node.
- `edge_values` has the option `where` and impedances, for edge lists and graph files alike.
- Graph files: `xml_graphs` (GraphML, GEXF) and `text_graphs` (GML, Pajek, adjacency lists), with
  `graphs` for the attributes of nodes and edges.
- Arrays: `arrays` (.npy, Matrix Market) and `mat_files`.
- MATPOWER: `matlab` and `matlab_syntax` find a case's tables, and `matpower` makes a grid of them.
"""
