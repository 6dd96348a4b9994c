"""The native engine: a program as machine code, made by LLVM."""
