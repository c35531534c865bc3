"""The MS-EmpiRe test of two conditions (Ammar et al. 2019), on arrays."""
