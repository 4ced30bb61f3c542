"""The commands: each parses its arguments, calls the library and prints."""

# Each command is a function of the same name, in the module that is given here.
COMMANDS = {
    "solve": "solve",
    **dict.fromkeys(("explain", "backbone"), "questions"),
    **dict.fromkeys(("engines", "check", "join", "status", "ipasir"), "inspect"),
    **dict.fromkeys(("split", "simplify", "extend", "encode"), "prepare"),
    **dict.fromkeys(("batch", "report", "weights"), "batch"),
}
