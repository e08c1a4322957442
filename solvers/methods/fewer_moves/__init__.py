"""The last step of an exact method: take out the moves and switches that a plan does not need."""
