"""The boundary of a public function: its graph, pairs and node values in, and its result in the caller's terms out."""
