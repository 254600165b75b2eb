"""The Recommendations' procedures, one coroutine for each call."""
