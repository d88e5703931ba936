"""Our speed beside the peers', in the same run and on the same work: `python -m benchmarks`.

Each module here that has a function `rows()` is a benchmark of that name. It yields
`support.table.Row`s, and the first line of its docstring says what it compares.
"""
