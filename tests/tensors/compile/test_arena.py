import numpy as np

from noecc_cli.tensors.compile import arena


def test_no_two_live_slots_share_memory(monkeypatch):
    monkeypatch.setattr(arena, "_FITTED", 200)
    monkeypatch.setattr(arena, "_WORTH_FITTING", 0)
    rng = np.random.default_rng(3)
    lives = {slot: arena.Lifetime(*sorted(rng.integers(100, size=2))) for slot in range(400)}
    sizes = rng.choice([1, 7, 8, 30, 500], size=400).tolist()
    offsets, total = arena.arrange(lives, sizes)
    for moment in range(100):
        owners = np.zeros(total)
        for slot, (birth, death) in lives.items():
            if birth <= moment <= death:
                owners[offsets[slot] : offsets[slot] + sizes[slot]] += 1
        assert owners.max(initial=1) == 1
    assert total < 0.7 * sum(sizes)
