"""Exact linear algebra over Z, Q, Z/pZ and finite fields, by fast matrix multiplication."""
