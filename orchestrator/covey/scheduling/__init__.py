"""Decides who works on what: the plan, the strategies and the scheduler of `auto`."""
