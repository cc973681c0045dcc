"""How results are shown: described once as blocks, then drawn as HTML, tables or text."""
