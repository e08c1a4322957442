"""From a result folder to a page. `study` reads it, the sections say what to show, `writing` saves that."""
