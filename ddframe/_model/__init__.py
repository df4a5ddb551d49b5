"""The types that plugins hand over, and the one form in which the engine sees them."""
