//! Exact linear algebra by fast matrix multiplication.
