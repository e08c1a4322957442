"""Local search: a plan that is edited in place, the operations on it, and their public face, `Search`.

The *field rules* are all those that the paper lacks. Some concern one sensor, such as `min_stay`, and are
repaired after every edit. The *fleet's rules* (the crew, targets and fixed cells) may be broken on the way,
at a penalty. Under the paper's rules there is no penalty, and fitness is coverage.
"""
