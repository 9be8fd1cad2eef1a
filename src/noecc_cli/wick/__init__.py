"""The spin-free Wick engine: operators in, distinct terms with exact coefficients out."""
