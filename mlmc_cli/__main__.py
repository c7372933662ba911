from .cli import main

main(prog_name="mlmc-smooth")
