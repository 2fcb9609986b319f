from fwbsim.cli import main

main()
