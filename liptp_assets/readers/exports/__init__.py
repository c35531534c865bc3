"""Cells to one value per peptide and run."""
