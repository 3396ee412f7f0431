from pyocp.cli import main

main(prog_name="pyocp")
