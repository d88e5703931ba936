"""One module per command of `platoon`. Each has `main(args, stop)`."""
