from hupnu_spark._cli import main

main()
