from noecc_cli.cli.main import main

main(prog_name="noecc")
