from tsunami_ldt.cli import main

main()
