from vobench.cli import main

main()
