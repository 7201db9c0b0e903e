"""The `mispectrum` command, and `python -m mispectrum`."""

from mispectrum import _shadows


def main() -> None:
    _shadows()["prepare_command"]()
    from streamer import cli

    cli.main()


if __name__ == "__main__":
    main()
