"""A finite-element result in mm and MPa: its mesh, frames, stress points and free surface."""
