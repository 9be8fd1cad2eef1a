"""Solve the amplitude equations. The numbers of the equations are those of docs/theory.md.

One iteration of `iterate.solve` goes once round this loop:

    unknowns c  ---- space.amplitudes, (21) --->  amplitudes t1, t2
        ^                                                |
        |  preconditioner, (24); diis                    |  residual, (15) to (20)
        |                                                v
    errors e    <------ space.project, (21) ----  energy and residuals R

`problem.Problem` is the way from c to e. To see what the unknowns are, read `classes`, then
`redundancy`, then `space`. `triples/` adds a correction to the converged energy, and
`natural_virtuals` can make the virtual space smaller beforehand.
"""
