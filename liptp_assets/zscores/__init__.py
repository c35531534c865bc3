"""MS-EmpiRe and the merging of Z scores."""
