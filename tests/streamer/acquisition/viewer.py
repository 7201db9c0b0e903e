"""The `mispectrum` command, which also prints what its window shows whenever that changes."""

import json

from mispectrum.__main__ import main
from sinks.display.window import Window


def tell(window, tick=Window.tick, told=[None]):  # noqa: B006
    tick(window)
    shown = {
        "title": window.status.title.text,
        "state": window.status.state.text,
        "time": window.status.time.text,
        "cards": [card.id for card in window.board.cards],
        "can_pin": window.controls.pin.isVisible(),
    }
    if shown != told[0]:
        told[0] = shown
        print(json.dumps(shown), flush=True)


if __name__ == "__main__":
    Window.tick = tell
    main()
