"""The same jobs, done with other libraries. They handle flat move costs only, as generated scenarios have."""
