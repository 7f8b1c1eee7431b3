"""Material constants, and the library of materials."""
