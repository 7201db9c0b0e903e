"""The `mispectrum` command, and `python -m mispectrum`."""

from mispectrum import _name_clashes


def main() -> None:
    _name_clashes()["prepare_command"]()
    from streamer import commands

    commands.main()


if __name__ == "__main__":
    main()
