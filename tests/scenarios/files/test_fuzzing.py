from tests.scenarios.files.fuzzing import outcome


def test_mangled_files_are_read_or_refused():
    outcomes = [outcome(seed) for seed in range(300)]
    # If nearly all were refused, the later steps would go untried.
    assert 25 < outcomes.count("read") < 250
