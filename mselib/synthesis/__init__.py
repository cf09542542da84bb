"""Stock Synthesis output: its tables, the status that it gives, and operating models made from it."""
