"""What several test files share: studies, independent solvers, and ways to read a result."""
