"""Decision diagrams as flat arrays: compilation, paths and refinement."""
