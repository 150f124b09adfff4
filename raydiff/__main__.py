from raydiff.cli import main

main()
