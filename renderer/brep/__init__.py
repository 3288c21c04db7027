"""The boundary representation: `Body`, `Face`, and the algorithms that work on a body."""
