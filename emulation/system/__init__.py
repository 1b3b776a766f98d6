"""What the emulator asks of Linux: its sandbox, system calls, commands and helper processes."""
