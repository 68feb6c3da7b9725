"""The method of Fabris et al.: POD, Gaussian processes and refinement."""
