"""Turn what users write into a validated, frozen job.

`load.load_job` is the way in. An input passes through these modules:

    tidy, document      the YAML becomes a tree of text, with the line of every key
    load                each entry of `states` inherits the keys at the top of the file
    settings, table     the keys are checked and converted, by the tools in fields and numerals
    make_states         each entry becomes a state, or one for each point of its scan,
                        with the help of geometry, coupling, scan and formats/
    ladder_key          in place of `states`, the key `ladder` is checked,
    ladder_states       and makes the states itself
    scan_table          derived rows and spin ladders are written out for each point
    compared            states that meet in a row must share any frozen natural orbitals
    job                 the states and the table, with a fingerprint of them

A fault is raised as an InputError that names the file, the line and the key. A new key goes into
`settings.Settings`, `schema` and docs/input.md.
"""
