"""Methods side by side, on scenarios that they did not see."""
