"""The DD-BD loop, its frontier and the strategies that process a node."""
