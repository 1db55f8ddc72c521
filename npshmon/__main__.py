from npshmon.cli.main import main

main()
