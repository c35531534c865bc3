from liptp_assets.cli import main

main()
