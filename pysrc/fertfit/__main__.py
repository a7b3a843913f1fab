from fertfit.cli import main

main(prog_name="fertfit")
