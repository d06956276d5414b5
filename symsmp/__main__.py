from symsmp.cli import run

run()
