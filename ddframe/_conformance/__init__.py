"""The conformance kit: each hook's contract, checked against enumeration on small problems."""
