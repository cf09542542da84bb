"""From the test to the catch limit: a rule applied to real data. docs/advice.md is the manual."""
