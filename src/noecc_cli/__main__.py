"""`python -m noecc_cli` is the `noecc` command."""

from noecc_cli.cli.main import main

main(prog_name="noecc")
