from cranksweep._cli.app import main

main()
