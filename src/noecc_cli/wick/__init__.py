"""The spin-free Wick engine: operators in, distinct terms with exact coefficients out.

Start at `elements`, which makes the matrix elements of equation (12) of docs/theory.md from
`contractions` and `diagrams`. Then `rings` and `chains` rewrite those terms into equal ones that
are cheaper to evaluate. `names` lists the spaces and tensors. Nothing here holds an array.
"""
