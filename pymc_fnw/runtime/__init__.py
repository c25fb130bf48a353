"""How work is run, with no statistics in it.

Threads share batches (`threads`) and executors share whole jobs (`tasks`), always so that a seed
gives the same result on any number of cores. Long work shows `progress`, and stops cleanly at
Ctrl-C (`interrupts`). Files are replaced atomically (`files`), users' options are checked in one
way (`arguments`), and `compat` holds all that differs between PyMC 5 and 6.
"""
