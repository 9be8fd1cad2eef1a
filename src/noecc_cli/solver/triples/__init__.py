"""The perturbative triples correction, equations (28) to (32) of docs/theory.md:

    E(T) = - sum_I y_I x_I / D_I        x_I = <I|X|0>,   y_I = <I|H T|0>

A state |I> is a choice of core holes and virtual particles, and a state mu of their class. The
sum is cut up so that no array has six indices:

    for each choice of up to three core holes          a task, for one thread    correction.py
        for each triple of tiles of upper indices      it stays in the cache     tiles.py
            x[mu, particles]       by matrix products over all orbitals          connected.py
            y[mu, particles] - x   by products over the holes and active ones    products.py
            divide, and add up                                                   tally.py

No class has equations of its own. All that tells one from another is in the matrices of
`states.py`, which come from applying the excitation operators to the reference. `operands.py` has
the amplitudes and integrals in semicanonical orbitals, and `cost.py` says what the work will take.
"""
