//! The finite fields GF(p^k).
