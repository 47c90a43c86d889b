//! Products over GF(p^k).
