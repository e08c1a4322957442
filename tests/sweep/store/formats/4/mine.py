def plan(scenario, seed, fails, on_progress):
    if fails:
        raise ValueError("asked to fail")
    found = [[0, 0, 0, 0, 0], [1, 2, 2, 2, 2]]
    on_progress(found, 7)
    return found


def linear(progress, start, end):
    return start + progress * (end - start)
