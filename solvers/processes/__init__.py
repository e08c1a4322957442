"""Child processes that never outlive their parent. `milp` needs one, and a sweep has its workers so."""
