"""One module for each command, named after it.

Its docstring is the command's help. It has `FORMATS`, `configure(parser)` and `run(arguments)`,
which returns a `Report`.
"""
