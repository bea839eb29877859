"""The second methods. Each is a pure function that takes `Proposals` and returns `Findings`."""
