//! Exact linear algebra over Z and Q, and modulo large numbers.
