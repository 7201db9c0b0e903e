from sinks.osc import addresses


def test_each_name_has_an_address_of_its_own():
    found = addresses("decoder", ["左手", "右手", "a b", "a_b", "a_b-2"])
    assert [each.removeprefix("/mispectrum/decoder/") for each in found] == [
        *("__", "__-2"),
        *("a_b", "a_b-3", "a_b-2"),
    ]
