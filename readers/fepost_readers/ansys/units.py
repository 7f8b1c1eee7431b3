"""The unit systems of /UNITS, by ANSYS's numbers. The number 0 means user-defined units."""

UNITS = {1: "m-Pa", 2: "cm-barye", 3: "ft-psf", 4: "in-psi", 5: "m-Pa", 6: "mm-MPa", 7: "um-MPa"}
