from streamer.shadows import prepare_command

prepare_command()

from streamer.cli import main  # noqa: E402

main()
