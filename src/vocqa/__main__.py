from vocqa.cli import main

main()
