"""The design variables: thicknesses, profiles, grades and bars, with their mass and cost."""
