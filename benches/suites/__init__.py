"""The benchmark suites, one topic to a module; `harness.store.Suite` gives their form."""
