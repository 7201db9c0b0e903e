from streamer.name_clashes import prepare_command

prepare_command()

from streamer.commands import main  # noqa: E402

main()
