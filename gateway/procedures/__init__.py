"""The Recommendations' procedures, one module for each and one coroutine for each call.

`watch` hands on what is heard, `switchboard` starts calls, and `desk` serves the operator.
"""
