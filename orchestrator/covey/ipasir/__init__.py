"""`libcovey`, the way in for programs in C, C++ and Rust, and the server that it starts."""
