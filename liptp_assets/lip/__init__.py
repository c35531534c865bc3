"""LiP at one temperature: a test per peptide and protein, and the trypsin-only control."""
